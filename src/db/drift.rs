//! Compares a model with the tables and columns that a database really has.

use super::catalog::{self, Mapping, Table};
use super::misfit::misfit;
use super::{Database, Reading, infer};
use crate::diagnostic::{Code, Diagnostic, did_you_mean};
use crate::model::{Entity, Relationship, Schema};
use crate::sql::Probe;
use crate::value::Type;

impl Database {
    pub(crate) fn drift(
        &mut self,
        schema: &Schema,
        entities: &[usize],
        every_row: bool,
    ) -> Result<Vec<Diagnostic>, Diagnostic> {
        let is_wanted = |_: &str, name: &str| {
            (schema.entities.iter()).any(|entity| entity.table.eq_ignore_ascii_case(name))
        };
        let tables = catalog::read(&mut *self.driver, &is_wanted)?;
        let mut found = Vec::new();
        for entity in entities.iter().map(|index| &schema.entities[*index]) {
            // The engine itself says what exists, since it alone knows its search path and its case rules.
            if let Err(refusal) = self.probe(entity, &[])? {
                let help = did_you_mean(
                    &entity.table,
                    tables.iter().map(|table| table.name.as_str()),
                );
                let error = Diagnostic::new(
                    Code::Drift,
                    format!(
                        "the database has no table `{}` that can be read: {}",
                        entity.table,
                        refusal.message()
                    ),
                );
                found.push(
                    error
                        .at(entity.span)
                        .with_help(
                            "correct its \"table\" or \"schema\", or grant this user SELECT on it",
                        )
                        .with_optional_help(help),
                );
                continue;
            }
            let table = listed(&tables, entity).map(|table| self.settled(table, entity, every_row));
            let table = table.as_ref();
            found.extend(
                table
                    .into_iter()
                    .flat_map(|table| table_risks(schema, entity, table)),
            );
            found.extend(hidden_rows(schema, entity, &tables));
            let names: Vec<&str> = entity
                .stored_attributes()
                .map(|(_, stored)| stored.column.as_str())
                .collect();
            let has_all = self.probe(entity, &names)?.is_ok();
            for (index, stored) in entity.stored_attributes() {
                let fault = if has_all || self.probe(entity, &[&stored.column])?.is_ok() {
                    table.and_then(|table| {
                        misfit(stored, table.column(&stored.column)?, table, self.dialect)
                    })
                } else {
                    let columns = table
                        .iter()
                        .flat_map(|table| &table.columns)
                        .map(|column| column.name.as_str());
                    let error = Diagnostic::new(
                        Code::Drift,
                        format!(
                            "the table `{}` has no column `{}` that can be read",
                            entity.table, stored.column
                        ),
                    );
                    Some(
                        error
                            .with_help("correct its \"column\", or grant this user SELECT on it")
                            .with_optional_help(did_you_mean(&stored.column, columns)),
                    )
                };
                found.extend(fault.map(|fault| fault.at(entity.attributes[index].span)));
            }
        }
        Ok(found
            .into_iter()
            .map(|fault| fault.within(&schema.source))
            .collect())
    }

    /// The inner error is the engine's refusal to read some columns.
    fn probe(
        &mut self,
        entity: &Entity,
        columns: &[&str],
    ) -> Result<Result<(), Diagnostic>, Diagnostic> {
        let probe = Probe::new(self.dialect, entity.schema.as_deref(), &entity.table);
        self.prepare(&probe.select(columns, &probe.limit(0)))
    }

    /// An entity's table, with the types of the columns that it reads.
    fn settled(&mut self, table: &Table, entity: &Entity, every_row: bool) -> Table {
        let mut table = table.clone();
        let wanted = |name: &str| {
            let mut all = entity.stored_attributes().map(|(_, stored)| stored);
            all.find(|stored| stored.column.eq_ignore_ascii_case(name))
                .map(|stored| stored.ty)
        };
        // Any of SQLite's columns may hold moments, and one that is misspelt reads as null.
        for column in table
            .columns
            .iter_mut()
            .filter(|_| every_row && table.is_loosely_typed)
        {
            if wanted(&column.name) == Some(Type::DATETIME) {
                column.listed = Mapping::Sampled(Some(Type::DATETIME), None);
            }
        }
        infer::settle(&mut *self.driver, self.dialect, &mut table, |column| {
            Some(match (wanted(&column.name)?, column.listed) {
                (ty, Mapping::Exact(_)) if !ty.has_decimals() && !every_row => Reading::Glance,
                _ if every_row => Reading::Everything,
                _ => Reading::Sample,
            })
        });
        table
    }
}

fn table_risks(schema: &Schema, entity: &Entity, table: &Table) -> Vec<Diagnostic> {
    let name = &entity.table;
    let policy = (table.has_policy && schema.reader_rights.is_none()).then(|| {
        let message = format!("`{name}` has row-level security, which the views that read it bypass");
        Diagnostic::new(Code::BypassesPolicy, message)
            .with_help("write \"viewRights\": \"reader\" at the top of the model, or \"owner\" if that is meant")
    });
    let heirs = (table.has_heirs && !entity.only && !entity.keys.is_empty()).then(|| {
        let message =
            format!("other tables inherit from `{name}`, and their rows may repeat its key");
        Diagnostic::new(Code::LooseColumn, message)
            .with_help("write \"only\": true to leave their rows out, or remove the key")
    });
    policy
        .into_iter()
        .chain(heirs)
        .chain(table.unmerged_rows(&entity.name))
        .map(|risk| risk.at(entity.span))
        .collect()
}

/// Warns of each required relationship to a table whose policy may hide the related row.
fn hidden_rows(schema: &Schema, entity: &Entity, tables: &[Table]) -> Vec<Diagnostic> {
    let warning = |relationship: &Relationship| {
        let target = listed(tables, &schema.entities[relationship.target])?;
        let message = format!(
            "`{}` is required, but `{}` has row-level security, so a query may lose rows",
            relationship.name, target.name
        );
        let warning = Diagnostic::new(Code::LooseColumn, message).at(entity.span);
        target
            .has_policy
            .then(|| warning.with_help("remove its \"required\""))
    };
    let required = entity.relationships.iter().filter(|own| own.required);
    required.filter_map(warning).collect()
}

/// An entity's table in the catalog, which lists the default schema without its name.
pub(super) fn listed<'t>(tables: &'t [Table], entity: &Entity) -> Option<&'t Table> {
    let schema = entity.schema.as_deref().unwrap_or_default();
    let candidates = tables.iter().filter(|table| {
        table.name.eq_ignore_ascii_case(&entity.table)
            && (table.schema == schema || table.schema.is_empty())
    });
    candidates.max_by_key(|table| (table.schema == schema, table.name == entity.table))
}
