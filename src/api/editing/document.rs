//! A model's file that is being typed.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use super::hover::hover;
use super::{Completions, Edit, Hover, Signature, fixes};
use crate::api::{Check, Model};
use crate::check::{Access, Scope};
use crate::diagnostic::{Code, Diagnostic, Error, Severity, Source, Span};
use crate::edit::{self, Form, Mention};
use crate::model::patch::escaped;
use crate::model::{Embedded, Item, Outline};
use crate::sql::Dialect;

/// The text of a model's file, which may have any fault. It is analysed when it is first asked about.
#[derive(Debug)]
pub struct Document {
    source: Arc<Source>,
    /// What stands in for its model while it is not JSON.
    earlier: Option<Model>,
    /// Whether only an expression has changed since then, so that completion need not wait for a load.
    has_same_names: bool,
    outline: OnceLock<Outline>,
    loaded: OnceLock<(Model, Vec<Diagnostic>)>,
    diagnostics: OnceLock<Vec<Diagnostic>>,
}

impl Document {
    /// Diagnostics call it `name`.
    pub fn new(name: &str, text: impl Into<String>) -> Self {
        Self {
            source: Source::new(name, text),
            earlier: None,
            has_same_names: false,
            outline: OnceLock::new(),
            loaded: OnceLock::new(),
            diagnostics: OnceLock::new(),
        }
    }

    /// The same file with another text. If that is not JSON, the names known so far still serve.
    #[must_use]
    pub fn with_text(&self, text: impl Into<String>) -> Self {
        let (text, is_loaded) = (text.into(), self.loaded.get().is_some());
        let earlier = is_loaded.then(|| self.model()).or(self.earlier.as_ref());
        Self {
            earlier: earlier.cloned(),
            has_same_names: (is_loaded || self.has_same_names) && self.differs_in_expression(&text),
            ..Self::new(self.source.name(), text)
        }
    }

    /// Its text.
    pub fn text(&self) -> &str {
        self.source.text()
    }

    /// Whether it has the key that every model has.
    pub fn has_entities(&self) -> bool {
        self.root().entry("entities").is_some()
    }

    /// What [`Check`] finds, without compiling any SQL.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        self.diagnostics
            .get_or_init(|| Check::new().without_sql(self.loaded().clone()))
    }

    /// The changes that mend one of its diagnostics.
    pub fn fixes(&self, diagnostic: &Diagnostic) -> Vec<Edit> {
        let within = |range: Range<usize>| self.expression(range.start);
        let is_inside =
            diagnostic.kind() != Code::BadJson && diagnostic.range().and_then(within).is_some();
        let written = |text: &str| {
            if is_inside {
                escaped(text)
            } else {
                text.to_owned()
            }
        };
        fixes(self.text(), diagnostic, written, |text| {
            self.with_text(text).loaded().1.clone()
        })
    }

    /// What could be typed at a place in one of its expressions, as JSON must write it.
    pub fn complete(&self, offset: usize) -> Completions {
        let Some((expression, entity, offset)) = self.expression(offset) else {
            return Completions::default();
        };
        let loaded = &self.names().0;
        let scope =
            Scope::new(&loaded.schema, &loaded.definitions, entity).of_call(&[], Access::AllNames);
        let mut found = edit::complete(&scope, &expression.text, offset);
        found.range = expression
            .in_file(Span::new(found.range.start, found.range.end), self.text())
            .range();
        found
            .items
            .iter_mut()
            .for_each(|item| item.text = escaped(&item.text));
        found
    }

    /// The call that is open at a place.
    pub fn signature(&self, offset: usize) -> Option<Signature> {
        let (expression, _, offset) = self.expression(offset)?;
        edit::signature(&expression.text, offset)
    }

    /// What is known of the name at a place.
    pub fn hover(&self, offset: usize, dialect: Dialect) -> Option<Hover> {
        let own = self
            .mentions(offset)
            .into_iter()
            .find(|own| touches(own, offset))?;
        hover(self.model(), &own.symbol, own.span.range(), dialect)
    }

    /// Where the model defines the name at a place.
    pub fn definition(&self, offset: usize) -> Option<Range<usize>> {
        let mut all = self.mentions(offset).into_iter();
        all.find(|own| own.form == Form::Definition)
            .map(|own| own.span.range())
    }

    /// Every place that names the same thing, its definition too, in the order of the file.
    pub fn references(&self, offset: usize) -> Vec<Range<usize>> {
        self.mentions(offset)
            .iter()
            .map(|own| own.span.range())
            .collect()
    }

    /// The changes that give what is named at a place another name, in the order of the file. A stored
    /// attribute keeps its column, and an entity its table.
    pub fn rename(&self, offset: usize, name: &str) -> Result<Vec<Edit>, Error> {
        let errors = |own: &Self| {
            let all = own
                .loaded()
                .1
                .iter()
                .filter(|own| own.severity() == Severity::Error);
            all.cloned().collect::<Vec<_>>()
        };
        let before = errors(self);
        // Some use of the name might be missed.
        if let Some(fault) = before.iter().find(|own| own.kind() == Code::BadJson) {
            return Err(fault.clone().into());
        }
        let patch = edit::rename(
            &self.model().0.schema,
            self.root(),
            &self.mentions(offset),
            name,
        )?;
        let after = errors(&self.with_text(patch.apply(self.text())));
        if after.len() > before.len() {
            let is_new =
                |own: &&Diagnostic| before.iter().all(|old| old.message() != own.message());
            return Err(after
                .iter()
                .find(is_new)
                .unwrap_or(&after[0])
                .clone()
                .into());
        }
        let edits = patch.edits().into_iter();
        Ok(edits
            .map(|(span, text)| Edit {
                range: span.range(),
                text: text.to_owned(),
            })
            .collect())
    }

    fn root(&self) -> Item<'_> {
        self.outline
            .get_or_init(|| Outline::new(self.text()))
            .root(self.text())
    }

    fn loaded(&self) -> &(Model, Vec<Diagnostic>) {
        self.loaded
            .get_or_init(|| Model::load_text(Arc::clone(&self.source)))
    }

    fn model(&self) -> &Model {
        let own = &self.loaded().0;
        self.earlier
            .as_ref()
            .filter(|_| own.0.schema.entities.is_empty())
            .unwrap_or(own)
    }

    /// A model that has its names, if not its places.
    fn names(&self) -> &Model {
        let is_current = self.has_same_names && self.loaded.get().is_none();
        self.earlier
            .as_ref()
            .filter(|_| is_current)
            .unwrap_or_else(|| self.model())
    }

    /// Whether another text differs only within one string of one of its expressions.
    fn differs_in_expression(&self, other: &str) -> bool {
        let (old, new) = (self.text().as_bytes(), other.as_bytes());
        let is_same = |(a, b): &(&u8, &u8)| a == b;
        let start = old.iter().zip(new).take_while(is_same).count();
        let kept = old[start..]
            .iter()
            .rev()
            .zip(new[start..].iter().rev())
            .take_while(is_same)
            .count();
        let is_plain = |text: &[u8]| {
            !text[start..text.len() - kept]
                .iter()
                .any(|byte| b"\"\\\n\r".contains(byte))
        };
        is_plain(old) && is_plain(new) && self.expression(start).is_some()
    }

    /// The expression at a place, its entity, and the same place in its own text.
    fn expression(&self, offset: usize) -> Option<(Embedded, Option<usize>, usize)> {
        let (expression, entity) =
            edit::expression_at(&self.names().0.schema, self.root(), offset)?;
        let offset = expression.in_text(offset, self.text())?;
        Some((expression, entity, offset))
    }

    /// Those of the symbol at a place, in the order of the file.
    fn mentions(&self, offset: usize) -> Vec<Mention> {
        let mut all = edit::in_file(&self.model().0.schema, self.root(), self.text());
        let symbol = all
            .iter()
            .find(|own| touches(own, offset))
            .map(|own| own.symbol.clone());
        all.retain(|own| Some(&own.symbol) == symbol.as_ref());
        all.sort_by_key(|own| own.span.start());
        all
    }
}

fn touches(mention: &Mention, offset: usize) -> bool {
    (mention.span.start()..=mention.span.end()).contains(&offset)
}
