//! One expression that is being typed.

use super::hover::hover;
use super::{Completions, Edit, Hover, Signature, fixes};
use crate::api::session::Session;
use crate::api::{Model, Options};
use crate::check::{Access, Scope};
use crate::diagnostic::{Diagnostic, Error, Span};
use crate::edit::{self, Symbol};
use crate::model::Member;
use crate::sql::Dialect;

/// An expression over an entity, which may be unfinished or wrong.
pub struct Draft<'a> {
    model: &'a Model,
    scope: Scope<'a>,
    text: &'a str,
}

impl<'a> Draft<'a> {
    /// A part of a query on the entity that the options name. Hidden names do not exist for it.
    pub fn of_query(model: &'a Model, options: &'a Options, text: &'a str) -> Result<Self, Error> {
        let scope = Session::new(model, options)?.scope;
        Ok(Self { model, scope, text })
    }

    /// A definition in the model, which may use hidden names too.
    pub fn of_definition(
        model: &'a Model,
        options: &'a Options,
        text: &'a str,
    ) -> Result<Self, Error> {
        let mut draft = Self::of_query(model, options, text)?;
        draft.scope.access = Access::AllNames;
        Ok(draft)
    }

    /// What could be typed at a place.
    pub fn complete(&self, offset: usize) -> Completions {
        edit::complete(&self.scope, self.text, offset)
    }

    /// The call that is open at a place.
    pub fn signature(&self, offset: usize) -> Option<Signature> {
        edit::signature(self.text, offset)
    }

    /// What is known of the name at a place.
    pub fn hover(&self, offset: usize, dialect: Dialect) -> Option<Hover> {
        let all = edit::in_expression(self.scope.schema, self.scope.entity, self.text);
        let (symbol, span) = all
            .iter()
            .find(|(_, span)| (span.start()..=span.end()).contains(&offset))?;
        let is_hidden = |(own, place): &(Symbol, Span)| {
            place.start() <= span.start()
                && match own {
                    Symbol::Member(entity, name) => self.scope.member(*entity, name).is_none(),
                    Symbol::Aggregate(name) => self
                        .scope
                        .schema
                        .aggregate_named(name)
                        .is_some_and(|own| !self.scope.sees(own.is_hidden)),
                    _ => false,
                }
        };
        let mut found = hover(self.model, symbol, span.range(), dialect)
            .filter(|_| !all.iter().any(is_hidden))?;
        if self.scope.access == Access::Open && matches!(symbol, Symbol::Member(..)) {
            // Its definition may name what is hidden.
            found.expression = None;
        }
        Some(found)
    }

    /// The attributes that it reads and that have one value on each row, as a query would select them.
    pub fn inputs(&self) -> Vec<String> {
        edit::inputs(&self.scope, self.text)
    }

    /// The expression of one of its entity's derived attributes or measures. A query is shown none.
    pub fn definition_of(&self, name: &str) -> Option<&'a str> {
        let entity = &self.scope.schema.entities[self.scope.entity?];
        match entity
            .member(name)
            .filter(|_| self.scope.access != Access::Open)?
        {
            Member::Attribute(index) => Some(&entity.attributes[index].derived()?.expression.text),
            _ => None,
        }
    }

    /// The changes that mend one of its diagnostics. `check` gives the diagnostics of another text
    /// in its place.
    pub fn fixes(
        &self,
        diagnostic: &Diagnostic,
        check: impl Fn(&str) -> Vec<Diagnostic>,
    ) -> Vec<Edit> {
        fixes(self.text, diagnostic, str::to_owned, check)
    }
}
