//! The options that every operation on a model shares.

use crate::check::Access;
use crate::model::Parameter;
use crate::sql::Placeholder;
use crate::value::{DateTime, Semantics, Type, Value};

/// Which entity to work on, and how. Start from `Options::new()`.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Options {
    pub(super) entity: Option<String>,
    pub(super) semantics: Option<Semantics>,
    pub(super) alias: Option<String>,
    pub(super) now: Option<DateTime>,
    pub(super) declared: Vec<Parameter>,
    /// The values of parameters, as JSON.
    pub(super) given: Vec<(String, String)>,
    pub(super) placeholder: Option<Placeholder>,
    /// Whether a parameter with no value takes any that fits, since the SQL will not be run.
    pub(super) has_stand_ins: bool,
    /// Whether the SQL is for dbt, which names the tables itself.
    pub(super) marks_tables: bool,
    pub(super) access: Access,
    pub(super) decimal_digits: Option<u8>,
}

impl Options {
    /// The same for uelc's own checks, which bind nothing and see more than a query.
    pub(super) fn for_checks(self, access: Access) -> Self {
        Self {
            placeholder: None,
            access,
            ..self
        }
    }

    /// The model's only entity, under the model's semantics, with the real clock.
    pub fn new() -> Self {
        Self::default()
    }

    /// The entity whose attributes expressions name. A model with one entity needs none.
    pub fn entity(mut self, name: impl Into<String>) -> Self {
        self.entity = Some(name.into());
        self
    }

    /// Overrides the model's semantics.
    pub fn semantics(mut self, semantics: Semantics) -> Self {
        self.semantics = Some(semantics);
        self
    }

    /// What the SQL calls the entity's table, instead of its own name.
    pub fn alias(mut self, alias: impl Into<String>) -> Self {
        self.alias = Some(alias.into());
        self
    }

    /// Fixes the value of `datetime.now()`.
    pub fn now(mut self, now: DateTime) -> Self {
        self.now = Some(now);
        self
    }

    /// Gives a parameter its value, in the place of its default or of an earlier one.
    pub fn parameter(self, name: impl Into<String>, value: &Value) -> Self {
        self.parameter_json(name, value.to_json())
    }

    /// The same, with the value as JSON text.
    pub fn parameter_json(mut self, name: impl Into<String>, json: impl Into<String>) -> Self {
        self.given.push((name.into(), json.into()));
        self
    }

    /// Declares a parameter that the model does not have.
    pub fn declare(mut self, name: &str, ty: Type) -> Self {
        self.declared.push(Parameter::new(name, Some(ty)));
        self
    }

    /// Writes placeholders for the values of parameters, and not literals. The statement, or the
    /// compiled expression, then lists the values to bind. `Database::run` takes any kind.
    pub fn bind(mut self, placeholder: Placeholder) -> Self {
        self.placeholder = Some(placeholder);
        self
    }

    /// Makes `evaluate` fail wherever an engine whose Decimals have only so many digits may. The
    /// differential test needs that; it is no part of the stable API.
    #[doc(hidden)]
    pub fn decimal_digits(mut self, digits: u8) -> Self {
        self.decimal_digits = Some(digits);
        self
    }
}
