//! The part of a check that reads every row.

use std::ops::ControlFlow;

use super::check::Findings;
use super::session::Session;
use super::{Check, Options, Query};
use crate::check::Access;
use crate::db::Database;
use crate::diagnostic::{Code, Diagnostic, Error};
use crate::model::{Entity, Relationship, Storage, Stored};
use crate::plan;
use crate::sql::Probe;
use crate::syntax::print_name;
use crate::value::{Range, Type, Value};

/// How many of a column's values break the model, in each way.
#[derive(Default, Clone, Copy)]
struct Breaches {
    nulls: u64,
    misfits: u64,
}

impl Check {
    pub(super) fn check_data(
        &self,
        findings: &mut Findings,
        database: &mut Database,
    ) -> Result<(), Error> {
        let schema = &findings.model.0.schema;
        for entity in findings
            .entities
            .iter()
            .map(|index| &schema.entities[*index])
        {
            // A column that is missing, or of another type, has its error already.
            let is_sound = |index: &usize| {
                let span = Some(entity.attributes[*index].span);
                let is_its_error = |found: &Diagnostic| {
                    found.kind() == Code::Drift && [span, Some(entity.span)].contains(&found.span())
                };
                !findings.diagnostics.iter().any(is_its_error)
            };
            let sound: Vec<usize> = entity
                .stored_attributes()
                .map(|(index, _)| index)
                .filter(is_sound)
                .collect();
            let mut reader = Reader {
                findings,
                database,
                entity,
            };
            let mut found = reader.values(&sound)?;
            for key in entity
                .keys
                .iter()
                .filter(|key| key.iter().all(|part| sound.contains(part)))
            {
                found.extend(reader.repeats(key)?);
            }
            for relationship in entity.relationships.iter().filter(|own| own.required) {
                found.extend(reader.orphans(relationship)?);
            }
            (findings.diagnostics)
                .extend(found.into_iter().map(|fault| fault.within(&schema.source)));
        }
        Ok(())
    }
}

struct Reader<'a> {
    findings: &'a Findings,
    database: &'a mut Database,
    entity: &'a Entity,
}

impl<'a> Reader<'a> {
    fn options(&self) -> Options {
        Options::new()
            .entity(&self.entity.name)
            .for_checks(Access::AllRows)
    }

    fn stored(&self, attributes: &[usize]) -> Vec<&'a Stored> {
        let all = &self.entity.attributes;
        attributes
            .iter()
            .filter_map(|index| all[*index].stored())
            .collect()
    }

    fn repeats(&mut self, key: &[usize]) -> Result<Option<Diagnostic>, Error> {
        let (entity, mut count) = (self.entity, Value::Null);
        let columns: Vec<&str> = self
            .stored(key)
            .into_iter()
            .map(|stored| &*stored.column)
            .collect();
        let probe = Probe::new(
            self.database.dialect(),
            entity.schema.as_deref(),
            &entity.table,
        )
        .only(entity.only);
        self.database
            .select(&probe.repeats(&columns), &[("count", Type::INT64)], |row| {
                count = row[0].clone();
                ControlFlow::Continue(())
            })?;
        let message = format!(
            "the key ({}) of `{}` repeats: {count} of its values stand in more than one row",
            columns.join(", "),
            entity.name
        );
        let help = "correct the data or the key, since a relationship to this entity would count rows twice";
        Ok((count != Value::Int(0)).then(|| {
            Diagnostic::new(Code::DataBreaksModel, message)
                .at(entity.span)
                .with_help(help)
        }))
    }

    /// The error about the rows that a required relationship relates to none.
    fn orphans(&mut self, relationship: &Relationship) -> Result<Option<Diagnostic>, Error> {
        let (model, entity) = (&self.findings.model, self.entity);
        let target = &model.0.schema.entities[relationship.target];
        let [name, far] = [
            &relationship.name,
            &target.attributes[relationship.on[0].1].name,
        ];
        let query = (Query::new().select("count()")).filter(format!(
            "isNull({}.{})",
            print_name(name),
            print_name(far)
        ));
        let (options, mut count) = (self.options(), Value::Int(0));
        let session = Session::new(model, &options)?;
        let outcome = (query.compile(session, self.database.dialect(), plan::Reader::Checker))
            .and_then(|statement| {
                self.database.run(&statement, |row| {
                    count = row[0].clone();
                    ControlFlow::Continue(())
                })
            });
        // Whatever else keeps it from running has its error already.
        if let Err(error) = outcome
            && error.diagnostics()[0].kind() == Code::Connection
        {
            return Err(error);
        }
        let message = format!(
            "`{}.{name}` is required, but reaches no row from {count} of its own",
            entity.name
        );
        let error = Diagnostic::new(Code::DataBreaksModel, message).at(entity.span);
        let help = "correct the data, or remove \"required\", since a query would lose those rows";
        Ok((count != Value::Int(0)).then(|| error.with_help(help)))
    }

    /// Reads some attributes together, and only if that fails, each by itself.
    fn values(&mut self, attributes: &[usize]) -> Result<Vec<Diagnostic>, Error> {
        let entity = self.entity;
        let fault = |index: usize, cause: String, help: &str| {
            let attribute = &entity.attributes[index];
            let message = format!("`{}.{}` {cause}", entity.name, attribute.name);
            Diagnostic::new(Code::DataBreaksModel, message)
                .at(attribute.span)
                .with_help(help)
        };
        let retype = "correct the data, or give it the type and storage that `uelc init` shows";
        let breaches = match (self.count(attributes), attributes) {
            (Ok(breaches), _) => breaches,
            (Err(error), _) if error.diagnostics()[0].kind() == Code::Connection => {
                return Err(error);
            }
            // An attribute that does not compile has its error already.
            (Err(error), [_])
                if !matches!(
                    error.diagnostics()[0].kind(),
                    Code::Rejected | Code::BadData
                ) =>
            {
                return Ok(Vec::new());
            }
            (Err(error), [only]) => {
                let cause = format!(
                    "has a value that cannot be read: {}",
                    error.diagnostics()[0].message()
                );
                return Ok(vec![fault(*only, cause, retype)]);
            }
            (Err(_), _) => {
                let each = attributes.chunks(1).map(|one| self.values(one));
                return Ok(each.collect::<Result<Vec<_>, _>>()?.concat());
            }
        };
        let mut found = Vec::new();
        for ((&index, stored), Breaches { nulls, misfits }) in
            attributes.iter().zip(self.stored(attributes)).zip(breaches)
        {
            let is_in_key = entity.has_key && entity.keys[0].contains(&index);
            if nulls > 0 && (is_in_key || !stored.nullable) {
                let help = "correct the data, or let it be null: a `key`, and \"nullable\": false, say that it never is";
                found.push(fault(
                    index,
                    format!("is null in {nulls} of its rows"),
                    help,
                ));
            }
            if misfits > 0 {
                let help = if stored.ty == Type::DOUBLE {
                    "write \"storage\": \"ieee\", which allows NaN and the infinities"
                } else {
                    retype
                };
                found.push(fault(
                    index,
                    format!(
                        "is outside the range of {} in {misfits} of its rows",
                        stored.ty
                    ),
                    help,
                ));
            }
        }
        Ok(found)
    }

    fn count(&mut self, attributes: &[usize]) -> Result<Vec<Breaches>, Error> {
        let (stored, dialect) = (self.stored(attributes), self.database.dialect());
        let mut breaches = vec![Breaches::default(); attributes.len()];
        let select = |query: Query, index: &usize| {
            query.select(format!(
                "{} as c{index}",
                print_name(&self.entity.attributes[*index].name)
            ))
        };
        let query = attributes.iter().fold(Query::new(), select);
        if attributes.is_empty() {
            return Ok(breaches);
        }
        let options = self.options();
        let statement = self.findings.model.query(&query, dialect, &options)?;
        self.database.run(&statement, |row| {
            for ((value, stored), breaches) in row.iter().zip(&stored).zip(&mut breaches) {
                breaches.nulls += u64::from(value.is_null());
                breaches.misfits += u64::from(match value {
                    Value::Int(value) => !Range::of_type(stored.ty).contains(*value),
                    Value::Decimal(value) => value.as_type(stored.ty).is_none(),
                    Value::Double(value) => {
                        !value.is_finite()
                            && stored.storage.under(dialect.family()) != Some(Storage::Ieee)
                    }
                    _ => false,
                });
            }
            ControlFlow::Continue(())
        })?;
        Ok(breaches)
    }
}
