//! The answer to each request about a file.

use lsp_types::{
    CodeAction, CodeActionKind, CodeActionParams, CodeActionResponse, CompletionItem,
    CompletionItemKind, CompletionList, CompletionParams, CompletionResponse, DiagnosticSeverity,
    DocumentFormattingParams, Documentation, GotoDefinitionParams, GotoDefinitionResponse, Hover,
    HoverContents, HoverParams, Location, MarkupContent, MarkupKind, NumberOrString,
    ParameterInformation, ParameterLabel, PrepareRenameResponse, ReferenceParams, RenameParams,
    SignatureHelp, SignatureHelpParams, SignatureInformation, TextDocumentPositionParams, TextEdit,
    WorkspaceEdit,
};
use serde_json::{Value as Json, json};
use uelc::editing::{Completion, Edit, Kind};
use uelc::{Diagnostic, Dialect, Severity};

use super::file::File;

/// Trying a fix loads the model again, so only so many diagnostics of a selection get any.
const MOST_FIXED: usize = 8;

/// Why a request cannot be met, for the editor to show.
pub struct Refusal(pub String);

type Answer<T> = Result<Option<T>, Refusal>;

impl From<uelc::Error> for Refusal {
    fn from(error: uelc::Error) -> Self {
        let is_error = |own: &&Diagnostic| own.severity() == Severity::Error;
        Self(
            error
                .diagnostics()
                .iter()
                .find(is_error)
                .map(|own| told(own, "; "))
                .unwrap_or_default(),
        )
    }
}

fn told(diagnostic: &Diagnostic, between: &str) -> String {
    let parts = [Some(diagnostic.message()), diagnostic.help()];
    parts
        .into_iter()
        .flatten()
        .collect::<Vec<_>>()
        .join(between)
}

pub fn capabilities() -> Json {
    json!({
        "textDocumentSync": { "openClose": true, "change": lsp_types::TextDocumentSyncKind::INCREMENTAL },
        "completionProvider": { "triggerCharacters": [".", "@", "\"", "$", "("] },
        "signatureHelpProvider": { "triggerCharacters": ["(", ","] },
        "hoverProvider": true,
        "definitionProvider": true,
        "referencesProvider": true,
        "renameProvider": { "prepareProvider": true },
        "codeActionProvider": { "codeActionKinds": [CodeActionKind::QUICKFIX] },
        "documentFormattingProvider": true,
    })
}

fn diagnostic(file: &File, own: &Diagnostic) -> lsp_types::Diagnostic {
    lsp_types::Diagnostic {
        range: file.range(own.range().unwrap_or_default()),
        severity: Some(match own.severity() {
            Severity::Error => DiagnosticSeverity::ERROR,
            _ => DiagnosticSeverity::WARNING,
        }),
        code: Some(NumberOrString::String(own.code().to_owned())),
        source: Some("uelc".to_owned()),
        message: told(own, "\nhelp: "),
        ..Default::default()
    }
}

pub fn diagnostics(file: &File) -> Vec<lsp_types::Diagnostic> {
    let all = if file.is_model() {
        file.document.diagnostics()
    } else {
        &[]
    };
    all.iter().map(|own| diagnostic(file, own)).collect()
}

fn changes(file: &File, edits: Vec<Edit>) -> WorkspaceEdit {
    let edits = edits.into_iter().map(|own| file.edit(own.range, own.text));
    WorkspaceEdit::new([(file.uri.clone(), edits.collect())].into())
}

pub fn quick_fixes(file: &File, asked: CodeActionParams) -> Answer<CodeActionResponse> {
    let (selection, mut actions) = (file.bytes(asked.range), Vec::new());
    let is_selected = |own: &&Diagnostic| {
        own.range()
            .is_some_and(|own| own.start <= selection.end && selection.start <= own.end)
    };
    for own in file
        .document
        .diagnostics()
        .iter()
        .filter(is_selected)
        .take(MOST_FIXED)
    {
        for (place, edit) in file.document.fixes(own).into_iter().enumerate() {
            let action = CodeAction {
                title: if edit.text.is_empty() {
                    "Remove it".to_owned()
                } else {
                    format!("Write {}", edit.text)
                },
                kind: Some(CodeActionKind::QUICKFIX),
                diagnostics: Some(vec![diagnostic(file, own)]),
                edit: Some(changes(file, vec![edit])),
                is_preferred: Some(place == 0),
                ..CodeAction::default()
            };
            actions.push(action.into());
        }
    }
    Ok(Some(actions))
}

pub fn completion(file: &File, asked: CompletionParams) -> Answer<CompletionResponse> {
    let found = file
        .document
        .complete(file.offset(asked.text_document_position.position));
    let is_quoted = file.document.text()[found.range.clone()].starts_with('$');
    let item = |(place, own): (usize, Completion)| CompletionItem {
        kind: Some(match own.kind {
            Kind::Attribute => CompletionItemKind::FIELD,
            Kind::Measure | Kind::Aggregate => CompletionItemKind::PROPERTY,
            Kind::Relationship => CompletionItemKind::REFERENCE,
            Kind::Parameter => CompletionItemKind::VARIABLE,
            Kind::Function => CompletionItemKind::FUNCTION,
            Kind::Choice => CompletionItemKind::ENUM_MEMBER,
            _ => CompletionItemKind::KEYWORD,
        }),
        detail: Some(own.detail).filter(|detail| !detail.is_empty()),
        documentation: own.description.map(Documentation::String),
        sort_text: Some(format!("{place:04}")),
        // An editor matches this with the text that it would replace.
        filter_text: Some(match own.kind {
            _ if is_quoted => format!(r#"$\"{}\""#, own.label),
            Kind::Parameter => own.text.clone(),
            _ => own.label.clone(),
        }),
        text_edit: Some(file.edit(found.range.clone(), own.text).into()),
        label: own.label,
        ..CompletionItem::default()
    };
    // They have been cut down to what is typed, so the next key needs others.
    let items = found.items.iter().cloned().enumerate().map(item).collect();
    Ok(Some(CompletionResponse::List(CompletionList {
        is_incomplete: true,
        items,
    })))
}

pub fn signature(file: &File, asked: SignatureHelpParams) -> Answer<SignatureHelp> {
    let found = file
        .document
        .signature(file.offset(asked.text_document_position_params.position));
    Ok(found.map(|own| {
        let mut start = own.name.len() as u32 + 1;
        let parameter = |label: &String| {
            let place = [start, start + label.len() as u32];
            start = place[1] + 2;
            ParameterInformation {
                label: ParameterLabel::LabelOffsets(place),
                documentation: None,
            }
        };
        let signature = SignatureInformation {
            label: own.to_string(),
            documentation: Some(Documentation::String(own.description.to_owned())),
            parameters: Some(own.parameters.iter().map(parameter).collect()),
            active_parameter: None,
        };
        SignatureHelp {
            signatures: vec![signature],
            active_signature: Some(0),
            active_parameter: own.active.map(|place| place as u32),
        }
    }))
}

/// A block of Markdown that shows any text as it is.
fn fenced(language: &str, text: &str) -> String {
    let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
    let fence = "`".repeat(longest.max(2) + 1);
    format!("{fence}{language}\n{text}\n{fence}")
}

/// A paragraph of Markdown in which no character has a meaning.
fn prose(text: &str) -> String {
    let escaped = text
        .chars()
        .flat_map(|c| ["\\`*_[]<>&#|~!$".contains(c).then_some('\\'), Some(c)]);
    escaped.flatten().collect()
}

pub fn hover(file: &File, asked: HoverParams, dialect: Dialect) -> Answer<Hover> {
    let found = file.document.hover(
        file.offset(asked.text_document_position_params.position),
        dialect,
    );
    Ok(found.map(|own| {
        let parts = [
            Some(fenced("", &own.title)),
            own.description.as_deref().map(prose),
            own.expression.map(|text| fenced("", &text)),
            own.sql
                .map(|sql| fenced("sql", &format!("-- {dialect}\n{sql}"))),
        ];
        let value = parts.into_iter().flatten().collect::<Vec<_>>().join("\n\n");
        Hover {
            contents: HoverContents::Markup(MarkupContent {
                kind: MarkupKind::Markdown,
                value,
            }),
            range: Some(file.range(own.range)),
        }
    }))
}

pub fn definition(file: &File, asked: GotoDefinitionParams) -> Answer<GotoDefinitionResponse> {
    let found = file
        .document
        .definition(file.offset(asked.text_document_position_params.position));
    Ok(found.map(|own| Location::new(file.uri.clone(), file.range(own)).into()))
}

pub fn references(file: &File, asked: ReferenceParams) -> Answer<Vec<Location>> {
    let offset = file.offset(asked.text_document_position.position);
    let left_out = file
        .document
        .definition(offset)
        .filter(|_| !asked.context.include_declaration);
    let all = file
        .document
        .references(offset)
        .into_iter()
        .filter(|own| Some(own) != left_out.as_ref());
    Ok(Some(
        all.map(|own| Location::new(file.uri.clone(), file.range(own)))
            .collect(),
    ))
}

/// The name is offered without the quotes and escapes of its place.
pub fn prepare_rename(
    file: &File,
    asked: TextDocumentPositionParams,
) -> Answer<PrepareRenameResponse> {
    let (document, offset) = (&file.document, file.offset(asked.position));
    let own = document
        .references(offset)
        .into_iter()
        .find(|own| (own.start..=own.end).contains(&offset));
    let name = |defined| serde_json::from_str(&format!("\"{}\"", &document.text()[defined])).ok();
    let placeholder = document
        .definition(offset)
        .and_then(|defined: std::ops::Range<usize>| name(defined));
    Ok(own.zip(placeholder).map(
        |(own, placeholder)| PrepareRenameResponse::RangeWithPlaceholder {
            range: file.range(own),
            placeholder,
        },
    ))
}

pub fn rename(file: &File, asked: RenameParams) -> Answer<WorkspaceEdit> {
    let edits = file.document.rename(
        file.offset(asked.text_document_position.position),
        &asked.new_name,
    )?;
    Ok(Some(changes(file, edits)))
}

/// A file that cannot be formatted has diagnostics that say why.
pub fn formatting(file: &File, _: DocumentFormattingParams) -> Answer<Vec<TextEdit>> {
    let old = file.document.text();
    let new = uelc::format_model("", old.as_bytes())
        .ok()
        .and_then(|bytes| String::from_utf8(bytes).ok());
    // Formatting moves no line, so an edit for each that changes leaves the cursor where it is.
    Ok(new.map(|new| {
        let (mut edits, mut start) = (Vec::new(), 0);
        for (old, new) in old.split('\n').zip(new.split('\n')) {
            let [kept, own] = [old, new].map(|line| line.trim_end_matches('\r'));
            edits
                .extend((old != new).then(|| file.edit(start..start + kept.len(), own.to_owned())));
            start += old.len() + 1;
        }
        edits
    }))
}
