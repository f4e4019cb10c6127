//! Reads a database's rows for the evaluator, and relates them as the database does.

use std::ops::ControlFlow;

use rustc_hash::{FxHashMap, FxHashSet};

use super::session::Session;
use super::{Model, Options};
use crate::check::{self, Item, Sort};
use crate::db::Database;
use crate::diagnostic::Error;
use crate::eval::{RecordId, Records, match_key};
use crate::model::AttributeId;
use crate::plan::{self, Reader};
use crate::sql::Purpose;
use crate::value::{Type, Value};

pub(super) struct Loader<'a> {
    model: &'a Model,
    options: &'a Options,
    database: &'a mut Database,
    pub(super) records: Records,
    /// The rows of each entity that has been read whole.
    tables: FxHashMap<usize, Vec<RecordId>>,
}

type Computed = Vec<(AttributeId, Value)>;

impl<'a> Loader<'a> {
    pub(super) fn new(model: &'a Model, options: &'a Options, database: &'a mut Database) -> Self {
        Self {
            model,
            options,
            database,
            records: Records::default(),
            tables: FxHashMap::default(),
        }
    }

    /// The rows to compare, and what the database computes for each. If they are all there are, they
    /// serve as the entity's table too.
    pub(super) fn load_subjects(
        &mut self,
        index: usize,
        limit: Option<u64>,
    ) -> Result<(Vec<RecordId>, Vec<Computed>), Error> {
        let entity = &self.model.0.schema.entities[index];
        let ids: Vec<_> = (0..entity.listed_attributes().len())
            .map(|at| (None, AttributeId::new(index, at)))
            .collect();
        let rows = self.select(index, &ids, entity.identity().unwrap_or_default(), limit)?;
        let subject = |row: Vec<Value>| {
            let (record, mut computed) = (self.records.add(index), Computed::new());
            for ((_, id), value) in ids.iter().zip(row) {
                match entity.attributes[id.index()].stored() {
                    Some(_) => self.records.set(record, id.index(), value),
                    None => computed.push((*id, value)),
                }
            }
            (record, computed)
        };
        let (records, computed): (Vec<_>, _) = rows.into_iter().map(subject).unzip();
        if limit.is_none() {
            self.tables.insert(index, records.clone());
        }
        Ok((records, computed))
    }

    /// Reads the rows that an entity's declared aggregates and windows range over.
    pub(super) fn load_table(&mut self, index: usize) -> Result<(), Error> {
        self.table(index)?
            .into_iter()
            .for_each(|record| self.records.add_to_table(record));
        Ok(())
    }

    fn table(&mut self, index: usize) -> Result<Vec<RecordId>, Error> {
        if !self.tables.contains_key(&index) {
            let stored = self.model.0.schema.entities[index].stored_attributes();
            let ids: Vec<_> = stored
                .map(|(at, _)| (None, AttributeId::new(index, at)))
                .collect();
            let rows = self.select(index, &ids, &[], None)?;
            let record = |row: Vec<Value>| {
                let record = self.records.add(index);
                ids.iter()
                    .zip(row)
                    .for_each(|((_, id), value)| self.records.set(record, id.index(), value));
                record
            };
            let records = rows.into_iter().map(record).collect();
            self.tables.insert(index, records);
        }
        Ok(self.tables[&index].clone())
    }

    /// Relates `subjects`, and the rows of their entity's whole table if anything reaches that.
    pub(super) fn link(
        &mut self,
        from: usize,
        index: usize,
        subjects: &[RecordId],
        is_reached: bool,
    ) -> Result<(), Error> {
        let relationship = &self.model.0.schema.entities[from].relationships[index];
        let entities = &self.model.0.schema.entities;
        let (mut own, mut far): (Vec<_>, Vec<_>) = relationship.on.iter().copied().unzip();
        let is_plain = |at: &usize| {
            let stored = entities[from].attributes[*at].stored();
            stored.is_some_and(|stored| !matches!(stored.ty, Type::STRING | Type::DATETIME))
        };
        // Only the database knows which of these are equal: text has a collation, and two moments that
        // read alike may be stored differently.
        let mut equals = None;
        if !own.iter().all(is_plain) {
            own.extend(entities[from].identity().unwrap_or_default());
            far.extend(entities[relationship.target].identity().unwrap_or_default());
            equals = Some(self.joined(from, index, &own, &far)?);
        }

        let targets = self.table(relationship.target)?;
        let by_key = self.records.by_key(&targets, &far);
        let whole = match is_reached {
            true => Some(self.table(from)?).filter(|whole| whole != subjects),
            false => None,
        };
        for &record in subjects.iter().chain(whole.iter().flatten()) {
            let Some(own) = self.records.key(record, &own) else {
                continue;
            };
            let keys: Vec<&String> = equals.as_ref().map_or_else(
                || vec![&own],
                |equals| equals.get(&own).into_iter().flatten().collect(),
            );
            for other in keys.into_iter().filter_map(|key| by_key.get(key)).flatten() {
                self.records.relate(record, index, *other);
            }
        }
        Ok(())
    }

    /// For the `own` attributes of each row, the `far` ones of the rows that the database joins to it.
    fn joined(
        &mut self,
        from: usize,
        index: usize,
        own: &[usize],
        far: &[usize],
    ) -> Result<FxHashMap<String, FxHashSet<String>>, Error> {
        let target = self.model.0.schema.entities[from].relationships[index].target;
        let own_ids = own.iter().map(|at| (None, AttributeId::new(from, *at)));
        let far_ids = far
            .iter()
            .map(|at| (Some(index as u32), AttributeId::new(target, *at)));
        let mut equals: FxHashMap<String, FxHashSet<String>> = FxHashMap::default();
        for row in self.select(from, &own_ids.chain(far_ids).collect::<Vec<_>>(), &[], None)? {
            let (own, far) = row.split_at(own.len());
            if let Some((own, far)) =
                match_key(own.iter().map(Some)).zip(match_key(far.iter().map(Some)))
            {
                equals.entry(own).or_default().insert(far);
            }
        }
        Ok(equals)
    }

    /// What the database computes for a measure, over all of its entity's rows, unless it needs keys.
    pub(super) fn load_measure(&mut self, id: AttributeId) -> Result<Option<Value>, Error> {
        let semantics = self
            .options
            .semantics
            .unwrap_or(self.model.0.schema.semantics);
        let Some(statement) =
            self.model
                .measure(id, self.database.dialect(), semantics, self.options)
        else {
            return Ok(None);
        };
        let mut found = Value::Null;
        self.database.run(&statement?, |row| {
            found = row[0].clone();
            ControlFlow::Continue(())
        })?;
        Ok(Some(found))
    }

    /// Some attributes, each of the entity or of the rows that one relationship joins to it.
    fn select(
        &mut self,
        entity: usize,
        ids: &[(Option<u32>, AttributeId)],
        order: &[usize],
        limit: Option<u64>,
    ) -> Result<Vec<Vec<Value>>, Error> {
        let semantics = self
            .options
            .semantics
            .unwrap_or(self.model.0.schema.semantics);
        let mut session = Session::at(self.model, self.options, semantics, Some(entity))?;
        let scope = session.scope;
        let item = |(number, (hop, id)): (usize, (Option<u32>, AttributeId))| {
            Item::of_attribute(scope, hop.as_slice(), id, format!("c{number}"))
        };
        let sort = |at: &usize| {
            let item = item((0, (None, AttributeId::new(entity, *at))))?;
            Some(Sort {
                item,
                descending: false,
            })
        };
        let query = check::Query {
            columns: ids.iter().copied().enumerate().filter_map(item).collect(),
            order: order.iter().filter_map(sort).collect(),
            limit,
            ..check::Query::default()
        };
        let dialect = self.database.dialect();
        let tree = plan::query(&query, scope, dialect.abilities(), Reader::Checker)?;
        let sql = session.write(tree, dialect, Purpose::Driver);
        session.finish()?;

        let names = ids
            .iter()
            .map(|(_, id)| scope.schema.attribute(*id).name.as_str());
        let columns: Vec<_> = names
            .zip(query.columns.iter().map(|item| item.tree.facts().ty))
            .collect();
        let mut rows = Vec::new();
        self.database
            .select(&sql.exact.unwrap_or(sql.text), &columns, |row| {
                rows.push(row.to_vec());
                ControlFlow::Continue(())
            })?;
        Ok(rows)
    }
}
