//! Compares a database's values of derived attributes with the evaluator's, on its real rows.

use super::examples::agree;
use super::loader::Loader;
use super::session::Session;
use super::{Model, Options};
use crate::check::Access;
use crate::db::Database;
use crate::diagnostic::Error;
use crate::eval::{RecordId, Reference, Setting};
use crate::model::AttributeId;
use crate::value::{Semantics, Value};

/// What comparing one entity's rows found.
#[derive(Debug, Clone)]
pub struct Verification {
    entity: String,
    rows: u64,
    skipped: u64,
    differences: Vec<Difference>,
}

impl Verification {
    /// The entity's name.
    pub fn entity(&self) -> &str {
        &self.entity
    }

    /// How many rows were compared.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// How many values were not compared, because they are out of range and so have no portable value.
    pub fn skipped(&self) -> u64 {
        self.skipped
    }

    /// The values that differ, by row.
    pub fn differences(&self) -> &[Difference] {
        &self.differences
    }
}

/// A value on which the database and the evaluator disagree.
#[derive(Debug, Clone)]
pub struct Difference {
    key: Vec<(String, Value)>,
    attribute: String,
    database: Value,
    evaluator: Value,
}

impl Difference {
    /// The row's key, or else its stored attributes that are not hidden, if the entity has none. It is empty for a measure.
    pub fn key(&self) -> &[(String, Value)] {
        &self.key
    }

    /// The name of the derived attribute or measure.
    pub fn attribute(&self) -> &str {
        &self.attribute
    }

    /// The value that the database computed.
    pub fn database(&self) -> &Value {
        &self.database
    }

    /// The portable value.
    pub fn evaluator(&self) -> &Value {
        &self.evaluator
    }
}

impl Model {
    /// Compares each derived attribute of every entity, or of the one that the options name, on the
    /// first `limit` rows by key. `progress` hears the entity, its rows done, and its rows in all.
    ///
    /// Each measure that needs no keys is compared over all rows. So the tables that have measures or
    /// windows, and those that relationships reach, are read whole, into memory.
    pub fn verify(
        &self,
        database: &mut Database,
        options: &Options,
        limit: Option<u64>,
        mut progress: impl FnMut(&str, u64, u64),
    ) -> Result<Vec<Verification>, Error> {
        let options = (options.clone().now(options.clock())).for_checks(Access::AllNames);
        let (schema, portable) = (&self.0.schema, self.definitions(Semantics::Portable)?);
        let setting = Setting {
            now: options.clock(),
            parameters: &options.parameters(schema)?,
        };
        let behaviours = portable.behaviours(schema);
        let mut verifications = Vec::new();
        for index in Session::entities(self, &options)? {
            let entity = &schema.entities[index];
            let mut attributes = entity.listed_attributes().iter();
            let has_measures = entity.measures().next().is_some();
            if !has_measures && attributes.all(|attribute| attribute.derived().is_none()) {
                continue;
            }
            progress(&entity.name, 0, 0);
            let own =
                (0..entity.listed_attributes().len()).chain(entity.measures().map(|(at, _)| at));
            let reached =
                portable.reached(schema, own.map(|at| AttributeId::new(index, at)).collect());
            let (used, surveyed) = (reached.relationships, reached.surveyed);
            let mut loader = Loader::new(self, &options, database);
            let needs_all = has_measures || surveyed.contains(&index);
            let (rows, mut computed) = loader.load_subjects(index, limit.filter(|_| !needs_all))?;
            computed
                .truncate(limit.map_or(usize::MAX, |limit| limit.try_into().unwrap_or(usize::MAX)));
            let mut measures = Vec::new();
            for id in entity.measures().map(|(at, _)| AttributeId::new(index, at)) {
                measures.extend(loader.load_measure(id)?.map(|found| (id, found)));
            }
            for &(from, relationship) in &used {
                let is_reached = surveyed.contains(&from)
                    || used.iter().any(|(other, at)| {
                        schema.entities[*other].relationships[*at].target == from
                    });
                loader.link(
                    from,
                    relationship,
                    if from == index { &rows } else { &[] },
                    is_reached,
                )?;
            }
            surveyed
                .into_iter()
                .try_for_each(|entity| loader.load_table(entity))?;
            let records = &loader.records;
            let mut reference = Reference::new(schema, portable, records, setting);
            let mut verification = Verification {
                entity: entity.name.clone(),
                rows: 0,
                skipped: 0,
                differences: Vec::new(),
            };
            let key: Vec<usize> = entity.identity().map_or_else(
                || {
                    (entity
                        .open_attributes()
                        .filter(|(_, own)| own.stored().is_some())
                        .map(|(at, _)| at))
                    .collect()
                },
                <[_]>::to_vec,
            );
            let mut judge =
                |id: AttributeId, record: Option<RecordId>, found, expected: Option<Value>| {
                    let part = |at: &usize| {
                        let value = records.value(record?, *at).cloned().unwrap_or(Value::Null);
                        Some((entity.attributes[*at].name.clone(), value))
                    };
                    match expected {
                        Some(value) if agree(&value, &found, behaviours[&id]) => {}
                        Some(value) => verification.differences.push(Difference {
                            key: key.iter().filter_map(part).collect(),
                            attribute: schema.attribute(id).name.clone(),
                            database: found,
                            evaluator: value,
                        }),
                        None => verification.skipped += 1,
                    }
                };
            let count = computed.len() as u64;
            for (done, (&record, computed)) in (1..).zip(rows.iter().zip(computed)) {
                for (id, found) in computed {
                    judge(id, Some(record), found, reference.derived(id, record).ok());
                }
                progress(&entity.name, done, count);
            }
            for (id, found) in measures {
                judge(
                    id,
                    None,
                    found,
                    reference.measure(id, &rows).and_then(Result::ok),
                );
            }
            verification.rows = count;
            verifications.push(verification);
        }
        Ok(verifications)
    }
}
