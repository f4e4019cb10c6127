//! Evaluates an expression, or a query, with no database.

use std::time::SystemTime;

use super::parameters::parse_value;
use super::session::Session;
use super::{Model, Options, Query};
use crate::check::{self, Access, RowFilter, Scope};
use crate::diagnostic::{Code, Diagnostic, Error};
use crate::eval::{Failure, RecordId, Records, Reference};
use crate::plan::{self, Abilities, Reader};
use crate::syntax;
use crate::value::{DateTime, Semantics, Type, Value};

/// The values that an expression is evaluated on. Start from `Row::new()`.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Row {
    given: Vec<(String, String)>,
}

impl Row {
    /// A row with no values. A nullable attribute that is given none is null, with a warning.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives an attribute its value.
    pub fn set(self, name: impl Into<String>, value: &Value) -> Self {
        self.set_json(name, value.to_json())
    }

    /// Gives an attribute its value as JSON text. A to-one relationship takes an object of its own
    /// attributes and relationships, and a to-many one an array of such objects.
    pub fn set_json(mut self, name: impl Into<String>, json: impl Into<String>) -> Self {
        self.given.push((name.into(), json.into()));
        self
    }

    fn give_to(&self, records: &mut Records, record: RecordId, scope: Scope) -> Result<(), Error> {
        for (name, text) in &self.given {
            if scope.entity.is_none() {
                let error = Diagnostic::new(
                    Code::UnknownName,
                    format!("there is no attribute `{name}` to set"),
                );
                return Err(error
                    .with_help("declare it as an attribute, with its type")
                    .about("attribute")
                    .into());
            }
            let json = parse_value(name, text)?;
            records.give((scope.schema, scope.definitions), record, name, &json)?;
        }
        Ok(())
    }
}

/// The portable value of an expression.
#[derive(Debug, Clone)]
pub struct Evaluated {
    value: Value,
    ty: Type,
    warnings: Vec<Diagnostic>,
}

impl Evaluated {
    /// The value.
    pub fn value(&self) -> &Value {
        &self.value
    }

    /// The type of the expression.
    pub fn ty(&self) -> Type {
        self.ty
    }

    /// The warnings about it.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

impl Model {
    /// Evaluates an expression on one row, under portable semantics whatever the options say.
    pub fn evaluate(
        &self,
        expression: &str,
        row: &Row,
        options: &Options,
    ) -> Result<Evaluated, Error> {
        let mut session = Session::under(self, options, Semantics::Portable)?;
        let Some((tree, origin)) = session.expression("expression", expression) else {
            return Err(session.into_error());
        };
        let (schema, definitions) = (session.scope.schema, session.scope.definitions);
        let mut records = Records::default();
        let record = records.add(session.scope.entity.unwrap_or_default());
        row.give_to(&mut records, record, session.scope)?;

        let written = syntax::parse(expression)
            .ok()
            .and_then(|ast| check::as_written(&ast, expression, session.scope, None));
        let setting = session.setting();
        let (outcome, unset) = Reference::new(schema, definitions, &records, setting)
            .within(options.decimal_digits)
            .value(&tree, written.as_ref(), record);
        let outcome = outcome.map_err(|failure| failure.diagnostic(schema, setting));
        for id in unset {
            let message = format!(
                "`{}` has been given no value, so it is null",
                schema.attribute(id).name
            );
            session.report(
                None,
                Diagnostic::new(Code::Unset, message)
                    .with_help("give it one")
                    .about("value"),
            );
        }
        let value = outcome.unwrap_or_else(|error| {
            session.report(Some(origin), error);
            Value::Null
        });
        Ok(Evaluated {
            value,
            ty: tree.facts().ty,
            warnings: session.finish()?,
        })
    }

    /// The rows of a query, under portable semantics, over some rows that are each given with their
    /// entity's name. Two are related where the values that a relationship matches are equal. Those
    /// that fail their entity's `where` are left out.
    pub fn evaluate_query(
        &self,
        query: &Query,
        rows: &[(&str, Row)],
        options: &Options,
    ) -> Result<Vec<Vec<Value>>, Error> {
        let (mut session, written) = (
            Session::under(self, options, Semantics::Portable)?,
            query.written(),
        );
        let Some(folded) = session.query(&written) else {
            return Err(session.into_error());
        };
        let (scope, mut records) = (session.scope, Records::default());
        // What has no SQL has no value here either. The plan itself is not used.
        plan::query(&folded, scope, Abilities::default(), Reader::Caller)?;
        for (name, row) in rows {
            let entity = Session::entity_named(scope.schema, name, Access::AllNames)?;
            let record = records.add(entity);
            records.add_to_table(record);
            row.give_to(
                &mut records,
                record,
                Scope::new(scope.schema, scope.definitions, Some(entity)),
            )?;
        }
        let setting = session.setting();
        let explained = |failure: Failure| failure.diagnostic(scope.schema, setting).unplaced();
        records.relate_tables(scope.schema);
        for RowFilter { condition, .. } in &scope.definitions.filters.in_order {
            let mut reference = Reference::new(scope.schema, scope.definitions, &records, setting)
                .within(options.decimal_digits);
            let mut kept = Vec::new();
            for &record in records.table(condition.entity()) {
                let value = reference.derived(*condition, record).map_err(explained)?;
                kept.extend((value == Value::Bool(true)).then_some(record));
            }
            records.keep_only(scope.schema, condition.entity(), kept);
        }
        let subjects = match scope.entity {
            Some(entity) => records.table(entity).to_vec(),
            None => vec![records.add(0)],
        };
        let written = check::query_as_written(&written, scope);
        Reference::new(scope.schema, scope.definitions, &records, setting)
            .within(options.decimal_digits)
            .query(&folded, written.as_ref(), &subjects)
            .map_err(|failure| explained(failure).into())
    }
}

impl Options {
    /// The fixed time, or else the system's.
    pub(super) fn clock(&self) -> DateTime {
        self.now.unwrap_or_else(|| {
            let elapsed = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
            DateTime::from_epoch_millis(elapsed.as_millis() as i64).unwrap_or(DateTime::MAX)
        })
    }
}
