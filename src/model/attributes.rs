//! Reads stored and derived attributes, and measures.

use super::file::{AttributeFile, Lines, TestFile};
use super::json::{Json, Reader};
use super::load::{define, expression, flag, identifier, note, own_name, word};
use super::{
    Attribute, AttributeKind, Derived, Entity, Member, Storage, StorageChoice, Stored, Test,
};
use crate::diagnostic::{Code, Diagnostic, Severity, Span};
use crate::value::{self, Type};

#[derive(Clone, Copy)]
pub(super) enum Role<'d> {
    /// With the dialects that its `storage` may name.
    Attribute(&'d [&'static str]),
    Measure,
}

pub(super) fn read_attribute<'a>(
    reader: &mut Reader<'a>,
    json: Json<'a, AttributeFile<'a>>,
    entity: &mut Entity,
    role: Role,
) -> Option<()> {
    let faults_before = reader.diagnostics.len();
    let file = reader.object(json)?;
    let has_faulty_key = reader.diagnostics.len() > faults_before;
    let (name, span) = own_name(reader, json, file.name)?;
    let description = note(reader, file.description);
    let is_hidden = flag(reader, file.hidden);
    let kind = match (file.expression, file.ty, role) {
        (Some(lines), ..) => {
            let is_measure = matches!(role, Role::Measure);
            read_derived(reader, &file, lines, is_measure).map(AttributeKind::Derived)
        }
        (None, Some(ty), Role::Attribute(dialects)) => {
            read_stored(reader, &file, ty, &name, dialects).map(AttributeKind::Stored)
        }
        _ if has_faulty_key => None,
        (.., Role::Measure) => {
            let fault = Diagnostic::new(
                Code::BadField,
                format!("the measure `{name}` has no `expression`"),
            );
            reader.report(json, fault.with_help("give it one, such as \"sum(total)\""))
        }
        _ => {
            let message = format!("`{name}` has neither a `type` nor an `expression`");
            let help = "give a stored attribute a \"type\", and a derived one an \"expression\"";
            reader.report(
                json,
                Diagnostic::new(Code::BadField, message).with_help(help),
            )
        }
    };
    let member = kind.as_ref().map_or(Member::Broken, |_| {
        Member::Attribute(entity.attributes.len())
    });
    if define(reader, entity, (&name, span), member) {
        entity.attributes.push(Attribute {
            name,
            span,
            is_hidden,
            description,
            kind: kind?,
        });
    }
    Some(())
}

fn read_stored<'a>(
    reader: &mut Reader<'a>,
    file: &AttributeFile<'a>,
    ty: Json<'a, String>,
    name: &str,
    dialects: &[&'static str],
) -> Option<Stored> {
    refuse(reader, file.allow, "allow", "derived");
    refuse(reader, file.tests, "tests", "derived");
    let ty = read_type(reader, ty)?;
    let storage = file
        .storage
        .and_then(|json| read_storage(reader, json, ty, dialects));
    let column = file.column.and_then(|json| identifier(reader, json));
    let nullable = read_nullable(reader, file);
    let read_blanks = |json: Json<'a, bool>| match reader.value(json, "true or false")? {
        true if !nullable || ty == Type::STRING => {
            let fault = Diagnostic::new(
                Code::BadField,
                "\"blankIsNull\" needs a nullable attribute that is no String",
            );
            reader.report(
                json,
                fault.with_help(
                    "remove \"nullable\": false; for a String, derive `nullIf(x, \"\")`",
                ),
            )
        }
        is_set => Some(is_set),
    };
    Some(Stored {
        blank_is_null: file.blank_is_null.and_then(read_blanks).unwrap_or(false),
        column: column.unwrap_or_else(|| name.to_owned()),
        ty,
        nullable,
        storage: storage.unwrap_or_default(),
    })
}

fn read_derived<'a>(
    reader: &mut Reader<'a>,
    file: &AttributeFile<'a>,
    lines: Json<'a, Lines>,
    is_measure: bool,
) -> Option<Derived> {
    refuse(reader, file.column, "column", "stored");
    refuse(reader, file.storage, "storage", "stored");
    refuse(reader, file.blank_is_null, "blankIsNull", "stored");
    let (allow, tests) = (reader.items(file.allow), reader.items(file.tests));
    let is_nullable = read_nullable(reader, file);
    Some(Derived {
        is_measure,
        declared: file
            .ty
            .and_then(|json| Some((read_type(reader, json)?, reader.span(json)))),
        never_null: file
            .nullable
            .filter(|_| !is_nullable)
            .map(|json| reader.span(json)),
        allow: allow
            .into_iter()
            .filter_map(|json| read_warning(reader, json))
            .collect(),
        tests: tests
            .into_iter()
            .filter_map(|json| read_test(reader, json, is_measure))
            .collect(),
        expression: expression(reader, lines)?,
    })
}

fn refuse<'a, T>(reader: &mut Reader<'a>, json: Option<Json<'a, T>>, key: &str, kind: &str) {
    if let Some(json) = json {
        let fault = Diagnostic::new(
            Code::BadField,
            format!("only a {kind} attribute has `{key}`"),
        );
        let help = "remove it: an attribute is derived if it has an `expression`, else stored";
        reader.report::<_, ()>(json, fault.with_help(help));
    }
}

fn read_nullable<'a>(reader: &mut Reader<'a>, file: &AttributeFile<'a>) -> bool {
    file.nullable
        .and_then(|json| reader.value(json, "true or false"))
        .unwrap_or(true)
}

pub(super) fn read_type<'a>(reader: &mut Reader<'a>, json: Json<'a, String>) -> Option<Type> {
    Type::parse(&reader.string(json)?).map_or_else(|fault| reader.report(json, fault), Some)
}

fn read_storage<'a>(
    reader: &mut Reader<'a>,
    json: Json<'a, String>,
    ty: Type,
    dialects: &[&'static str],
) -> Option<StorageChoice> {
    let one = |reader: &mut Reader<'a>, json| {
        Storage::parse(&reader.string(json)?, ty).map_or_else(|f| reader.report(json, f), Some)
    };
    if !json.is_object() {
        return one(reader, json).map(StorageChoice::Everywhere);
    }
    let dialects: Vec<_> = dialects.iter().map(|name| (*name, *name)).collect();
    let entries = reader.entries(json)?.into_iter();
    let choices =
        entries.filter_map(|(key, json)| Some((word(reader, key, &dialects)?, one(reader, json)?)));
    Some(StorageChoice::ByDialect(choices.collect()))
}

fn read_warning<'a>(reader: &mut Reader<'a>, json: Json<'a, String>) -> Option<Code> {
    let name = reader.string(json)?;
    let is_named = |code: &&Code| code.name().eq_ignore_ascii_case(name.trim());
    let code = Code::ALL
        .iter()
        .find(is_named)
        .filter(|code| code.severity() == Severity::Warning);
    code.copied().or_else(|| {
        let fault = Diagnostic::new(
            Code::BadField,
            format!("`{name}` is not the code of a warning"),
        );
        reader.report(
            json,
            fault.with_help("write the code that the warning shows, such as W0101"),
        )
    })
}

fn read_test<'a>(
    reader: &mut Reader<'a>,
    json: Json<'a, TestFile<'a>>,
    is_measure: bool,
) -> Option<Test> {
    let file = reader.object(json)?;
    note(reader, file.description);
    let given = match file.given {
        Some(json) if !is_measure => vec![read_row(reader, json)?],
        None if !is_measure => vec![Vec::new()],
        rows => {
            let faults = reader.diagnostics.len();
            let rows = reader.items(rows).into_iter();
            let rows = rows.map(|row| read_row(reader, row)).collect::<Option<_>>();
            rows.filter(|_| reader.diagnostics.len() == faults)?
        }
    };
    Some(Test {
        given,
        expect: located(reader, file.expect)?,
    })
}

fn read_row<'a, T>(
    reader: &mut Reader<'a>,
    json: Json<'a, T>,
) -> Option<Vec<(String, value::Json, Span)>> {
    let entries = reader.entries(json)?.into_iter();
    let field = |(key, json)| {
        let name = reader.string(key)?.into_owned();
        Some((name, located(reader, json)?.0, reader.span(key)))
    };
    entries.map(field).collect()
}

pub(super) fn located<'a>(
    reader: &mut Reader<'a>,
    json: Json<'a, serde_json::Value>,
) -> Option<(value::Json, Span)> {
    reader.value::<_, serde_json::Value>(json, "a value of ordinary size and depth")?;
    Some((value::Json::parse(json.text()).ok()?, reader.span(json)))
}
