//! The part of a check that needs a database.

use std::ops::ControlFlow;

use super::check::Findings;
use super::examples::{Example, SUBJECT, examples};
use super::session::Session;
use super::write::write;
use super::{Check, Query};
use crate::check::{self, Access, Definitions, Item, Scope, Sort};
use crate::db::Database;
use crate::diagnostic::{Code, Diagnostic, Error};
use crate::model::{Attribute, AttributeId, AttributeKind, Schema, StorageChoice, Stored};
use crate::plan::{self, Reader, Source};
use crate::sql::{self, InlineTable, Purpose, Target};
use crate::value::{Type, Value};

impl Check {
    /// Has `run_on` read every row too, for a key that repeats, a null where none is allowed, and a
    /// value that is not of its type.
    pub fn reading_data(mut self) -> Self {
        self.reads_data = true;
        self
    }

    /// As `run`, for the database's dialect too. It also compares the model with the real tables
    /// and columns, has the engine prepare each view's query, and runs the `tests` there.
    pub fn run_on(
        &self,
        name: &str,
        bytes: &[u8],
        database: &mut Database,
    ) -> Result<Vec<Diagnostic>, Error> {
        self.clone()
            .dialect(database.dialect())
            .run_then(name, bytes, |findings| {
                let schema = &findings.model.0.schema;
                let drift = database.drift(schema, &findings.entities, self.reads_data)?;
                // Every query that reaches a missing column would be refused for that same cause.
                let is_whole = drift
                    .iter()
                    .all(|diagnostic| diagnostic.kind() != Code::Drift);
                findings.diagnostics.extend(drift);
                if is_whole {
                    prepare_views(findings, database)?;
                }
                if self.reads_data {
                    self.check_data(findings, database)?;
                }
                self.run_examples(findings, database)
            })
    }

    fn run_examples(&self, findings: &mut Findings, database: &mut Database) -> Result<(), Error> {
        let schema = &findings.model.0.schema;
        let definitions = findings.model.definitions(findings.semantics)?;
        let stand_in = std::cell::LazyCell::new(|| stand_in(schema));
        let parameters = self.options.parameters(schema)?;
        for example in examples(schema, definitions, &findings.entities, &parameters)
            .into_iter()
            .flatten()
        {
            let target = Target {
                dialect: database.dialect(),
                semantics: findings.semantics,
                now: self.options.now,
                parameters: &example.parameters,
                binds: false,
                open_rows: &[],
                alias: None,
                marks_tables: false,
                purpose: Purpose::Driver,
            };
            let has_failed = findings
                .diagnostics
                .iter()
                .any(|diagnostic| diagnostic.span() == Some(example.span));
            let Some((sql, ty)) =
                example_query(&example, (&stand_in, definitions), target).filter(|_| !has_failed)
            else {
                continue;
            };
            let mut found = Value::Null;
            let outcome = database.select(&sql, &[("the test's value", ty)], |row| {
                found = row[0].clone();
                ControlFlow::Continue(())
            });
            findings.diagnostics.extend(match outcome {
                Ok(()) => example.judge(schema, &found, &format!(" on {}", target.dialect)),
                Err(error) if error.diagnostics()[0].kind() == Code::Connection => {
                    return Err(error);
                }
                Err(error) => {
                    let message = format!(
                        "this test fails on {}: {}",
                        target.dialect,
                        error.diagnostics()[0].message()
                    );
                    let error = Diagnostic::new(Code::TestFailed, message)
                        .with_help("portable semantics avoids most such failures");
                    Some(error.or_at(example.span, &schema.source))
                }
            });
        }
        Ok(())
    }
}

fn prepare_views(findings: &mut Findings, database: &mut Database) -> Result<(), Error> {
    let (schema, query) = (&findings.model.0.schema, Query::new());
    for &index in &findings.entities {
        let session = Session::at(
            &findings.model,
            &findings.options,
            findings.semantics,
            Some(index),
        )?;
        let view = query
            .compile(session, database.dialect(), Reader::View)
            .ok();
        let measures = schema.entities[index]
            .measures()
            .filter_map(|(at, measure)| {
                let id = AttributeId::new(index, at);
                let sql = (findings.model).measure(
                    id,
                    database.dialect(),
                    findings.semantics,
                    &findings.options,
                )?;
                Some((format!("the measure `{}`", measure.name), sql.ok()?))
            });
        let statements: Vec<_> = view
            .map(|view| ("the view".to_owned(), view))
            .into_iter()
            .chain(measures)
            .collect();
        for (what, statement) in statements {
            let Err(refusal) = database.prepare(statement.sql())? else {
                continue;
            };
            let entity = &schema.entities[index];
            let message = format!(
                "{} refuses {what} of `{}`: {}",
                database.dialect(),
                entity.name,
                refusal.message()
            );
            let error = Diagnostic::new(Code::Drift, message)
                .with_help("check each attribute's type and storage: `uelc init` shows them");
            findings
                .diagnostics
                .push(error.or_at(entity.span, &schema.source));
        }
    }
    Ok(())
}

/// The columns that each table of a stand-in schema has after its entity's attributes.
const LINKS: [&str; 3] = ["row", "parent", "relationship"];

/// The schema over tables that a statement holds itself, so that no real row is needed. A test's
/// rows are related by how it nests them, whatever keys it gives; so here each row has a number,
/// and names its parent row and the relationship that reaches it from there.
fn stand_in(schema: &Schema) -> Schema {
    let mut stand_in = schema.clone();
    let firsts: Vec<usize> = schema
        .entities
        .iter()
        .map(|entity| entity.attributes.len())
        .collect();
    for (index, entity) in stand_in.entities.iter_mut().enumerate() {
        (entity.schema, entity.table) = (None, format!("uelc_rows_{index}"));
        entity.only = false;
        let own = firsts[index];
        for _ in 0..LINKS.len() + entity.relationships.len() {
            let stored = Stored {
                column: String::new(),
                ty: Type::INT32,
                nullable: true,
                storage: StorageChoice::Unknown,
                blank_is_null: false,
            };
            entity.attributes.push(Attribute {
                name: String::new(),
                span: entity.span,
                is_hidden: false,
                description: None,
                kind: AttributeKind::Stored(stored),
            });
        }
        for (number, attribute) in entity.attributes.iter_mut().enumerate() {
            if let AttributeKind::Stored(stored) = &mut attribute.kind {
                (stored.column, stored.storage) = (format!("c{number}"), StorageChoice::Unknown);
                stored.blank_is_null = false;
            }
        }
        (entity.keys, entity.has_key) = (vec![vec![own]], true);
        for (number, relationship) in entity.relationships.iter_mut().enumerate() {
            let far = firsts[relationship.target];
            // After the links, each row holds the number of each of its entity's relationships.
            relationship.on = vec![(own, far + 1), (own + LINKS.len() + number, far + 2)];
        }
    }
    stand_in
}

/// The query that computes a test's attribute over its own rows, and the attribute's type. There is
/// none if it does not compile, if it has a statistic or a window, if it must find the rows that
/// repeat, or if the test gives a derived attribute its value. A measure has one only if its entity's table would hold just the rows that it is given.
fn example_query(
    example: &Example,
    (schema, definitions): (&Schema, &Definitions),
    target: Target,
) -> Option<(String, Type)> {
    let (records, entity) = (&example.records, example.id.entity());
    let first_link = |entity: usize| schema.entities[entity].keys[0][0];
    let scope = Scope::new(schema, definitions, Some(entity)).of_call(&[], Access::AllRows);
    let item = |id| Item::of_attribute(scope, &[], id, "value".to_owned());
    let is_measure = schema.attribute(example.id).is_measure();
    let query = match is_measure {
        true => check::Query::of_measure(scope, example.id)?,
        false => check::Query {
            columns: vec![item(example.id)?],
            order: vec![Sort {
                item: item(AttributeId::new(entity, first_link(entity)))?,
                descending: false,
            }],
            limit: Some(1),
            ..check::Query::default()
        },
    };
    let own_rows = records.all().filter(|(_, of)| *of == entity).count();
    if is_measure && (own_rows == 0 || own_rows > example.subjects.len()) {
        return None;
    }
    let tree = plan::query(&query, scope, target.dialect.abilities(), Reader::Checker).ok()?;
    let mut totals = (0..tree.scalars.len()).filter_map(|scalar| tree.reduction(scalar));
    if totals.any(|total| total.aggregate.statistic.is_some())
        || tree.tables.iter().any(|table| table.windowed.is_some())
        || tree.selects.iter().any(|select| select.is_distinct)
    {
        return None;
    }
    let is_read =
        |index: &usize| (tree.tables.iter()).any(|table| table.source == Source::Entity(*index));
    let read: Vec<usize> = (0..schema.entities.len()).filter(is_read).collect();
    let select = write(tree, target);
    Error::unless_clean(
        select
            .findings
            .into_iter()
            .map(|(_, found)| found)
            .collect(),
    )
    .ok()?;

    let mut links = vec![[Value::Null, Value::Null]; records.all().count()];
    for (parent, entity) in records.all() {
        for relationship in 0..schema.entities[entity].relationships.len() {
            for child in records.related(parent, relationship) {
                links[*child] = [parent, relationship].map(|number| Value::Int(number as i64));
            }
        }
        let attributes = schema.entities[entity].attributes.iter().enumerate();
        if attributes.clone().any(|(index, attribute)| {
            attribute.derived().is_some() && records.value(parent, index).is_some()
        }) {
            return None;
        }
    }
    let table = |index: usize| {
        let entity = &schema.entities[index];
        let cell = |record: usize, attribute: usize| match attribute.checked_sub(first_link(index))
        {
            None => records
                .value(record, attribute)
                .cloned()
                .unwrap_or(Value::Null),
            Some(0) => Value::Int((record - SUBJECT) as i64),
            Some(link @ (1 | 2)) => links[record][link - 1].clone(),
            Some(after) => Value::Int((after - LINKS.len()) as i64),
        };
        let own = records.all().filter(|(_, of)| *of == index);
        let mut rows: Vec<Vec<Value>> = own
            .map(|(record, _)| {
                entity
                    .stored_attributes()
                    .map(|(at, _)| cell(record, at))
                    .collect()
            })
            .collect();
        // A row that nothing reaches keeps the table from being empty, and its values from being
        // folded as constants.
        if !is_measure || index != example.id.entity() {
            rows.push(entity.stored_attributes().map(|_| Value::Null).collect());
        }
        let columns: Vec<_> = entity
            .stored_attributes()
            .map(|(_, stored)| (stored.column.as_str(), stored.ty))
            .collect();
        InlineTable {
            name: &entity.table,
            columns,
            rows,
        }
    };
    let tables: Vec<_> = read.into_iter().map(table).collect();
    let sql = sql::with_tables(target, &tables, &select.exact.unwrap_or(select.text));
    Some((sql, query.columns[0].tree.facts().ty))
}
