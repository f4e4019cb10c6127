//! Compares a model with the tables and columns that a database really has.

use super::catalog::{self, Column, Mapping, Table};
use super::{Database, Reading, infer, scale};
use crate::diagnostic::{Code, Diagnostic, did_you_mean};
use crate::model::{Entity, Schema, Storage, Stored};
use crate::sql;
use crate::value::Type;

impl Database {
    pub(crate) fn drift(
        &mut self,
        schema: &Schema,
        entities: &[usize],
    ) -> Result<Vec<Diagnostic>, Diagnostic> {
        let tables = catalog::read(&mut *self.driver, &[])?;
        let mut found = Vec::new();
        for entity in entities.iter().map(|index| &schema.entities[*index]) {
            // The engine itself says what exists, since it alone knows its search path and its case rules.
            if !self.has(entity, &[])? {
                let help = did_you_mean(
                    &entity.table,
                    tables.iter().map(|table| table.name.as_str()),
                );
                let error = Diagnostic::new(
                    Code::Drift,
                    format!(
                        "the database has no table `{}` that can be read",
                        entity.table
                    ),
                );
                found.push(
                    error
                        .at(entity.span)
                        .with_help("correct its \"table\" or \"schema\"")
                        .with_optional_help(help),
                );
                continue;
            }
            let table = listed(&tables, entity).cloned().map(|mut owned| {
                let table = &mut owned;
                infer::from_samples(&mut *self.driver, self.dialect, std::slice::from_mut(table));
                let is_decimal = |column: &Column| {
                    let mut stored = entity.stored_attributes().map(|(_, stored)| stored);
                    stored.any(|own| {
                        own.ty.has_decimals() && own.column.eq_ignore_ascii_case(&column.name)
                    })
                };
                scale::settle(
                    &mut *self.driver,
                    self.dialect,
                    table,
                    |column| match is_decimal(column) {
                        true => Reading::Sample,
                        false => Reading::Nothing,
                    },
                );
                owned
            });
            let table = table.as_ref();
            let names: Vec<&str> = entity
                .stored_attributes()
                .map(|(_, stored)| stored.column.as_str())
                .collect();
            let has_all = self.has(entity, &names)?;
            for (index, stored) in entity.stored_attributes() {
                let fault = if has_all || self.has(entity, &[&stored.column])? {
                    let storage = stored.storage.under(self.dialect.family());
                    table.and_then(|table| {
                        misfit(stored, storage, table.column(&stored.column)?, table)
                    })
                } else {
                    let columns = table
                        .iter()
                        .flat_map(|table| &table.columns)
                        .map(|column| column.name.as_str());
                    let error = Diagnostic::new(
                        Code::Drift,
                        format!(
                            "the table `{}` has no column `{}`",
                            entity.table, stored.column
                        ),
                    );
                    Some(
                        error
                            .with_help("correct its \"column\"")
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

    fn has(&mut self, entity: &Entity, columns: &[&str]) -> Result<bool, Diagnostic> {
        let probe = sql::sample(
            self.dialect,
            entity.schema.as_deref(),
            &entity.table,
            columns,
            Some(0),
        );
        Ok(self.prepare(&probe)?.is_ok())
    }
}

/// An entity's table in the catalog, which lists the default schema without its name.
fn listed<'t>(tables: &'t [Table], entity: &Entity) -> Option<&'t Table> {
    let schema = entity.schema.as_deref().unwrap_or_default();
    let candidates = tables.iter().filter(|table| {
        table.name.eq_ignore_ascii_case(&entity.table)
            && (table.schema == schema || table.schema.is_empty())
    });
    candidates.max_by_key(|table| (table.schema == schema, table.name == entity.table))
}

fn misfit(
    stored: &Stored,
    storage: Option<Storage>,
    column: &Column,
    table: &Table,
) -> Option<Diagnostic> {
    use Storage::{
        Binary, Cast, Date, Decimal, Double, EpochMillis, EpochSeconds, Float4, Ieee, Integer,
        Money, Timestamp, Unsigned, Zoned,
    };
    let Mapping::Known(ty, actual) = column.mapping else {
        return None;
    };
    let (wanted, name, declared) = (stored.ty, &column.name, &column.declared);
    let is_converted = match storage {
        Some(Cast) if wanted.has_decimals() && ty.has_decimals() => ty.widens_to(wanted),
        Some(Cast) => true,
        Some(Integer) => ty.is_integer() || ty == Type::BOOL,
        Some(EpochSeconds | EpochMillis) => ty.is_integer() || actual == storage,
        _ => false,
    };
    // SQLite has few types, so its text may be a date or a list, and its integers Bools.
    let is_loose = table.is_loosely_typed
        && ((ty == Type::STRING && (wanted == Type::DATETIME || wanted.is_list()))
            || (ty.is_integer() && wanted == Type::BOOL)
            || (wanted.has_decimals() && !ty.has_decimals() && column.note.is_none()));
    // A Decimal's data decides where its column does not say, and JSON keeps whatever digits it is given.
    let is_undecided = wanted.has_decimals()
        && ty.is_list() == wanted.is_list()
        && ((actual == Some(Decimal) && column.note.is_some() && !table.is_loosely_typed)
            || (column.declared == "json" && ty.scalar().is_number()));
    let is_computed_as_integer = wanted.has_decimals() && ty.scalar().is_integer();
    let is_same_kind = is_undecided
        || (ty.widens_to(wanted) && !is_computed_as_integer)
        || (ty.is_list() == wanted.is_list()
            && ty.scalar().is_integer()
            && wanted.scalar().is_integer());
    let is_tiny = actual == Some(Integer) && wanted.is_integer();
    let is_misread = match (actual, storage) {
        (Some(Zoned | Unsigned | EpochSeconds | EpochMillis), _) => {
            storage != actual && wanted != Type::DOUBLE
        }
        (Some(Float4 | Money), _) => storage != actual,
        (_, Some(Double | Ieee)) => actual != Some(Double) && !wanted.is_list(),
        (Some(Timestamp), Some(Date))
        | (Some(Timestamp | Date), Some(Zoned))
        | (Some(Date), Some(Timestamp)) => !table.is_loosely_typed,
        (_, Some(Binary)) => actual != storage,
        _ => false,
    };
    if !(is_converted || is_loose || is_tiny) && (!is_same_kind || is_misread) {
        let storage = actual
            .filter(|actual| !matches!(actual, Decimal | Binary))
            .map(|actual| format!(", \"storage\": \"{}\"", actual.word()));
        let message = format!(
            "the column `{name}` is {declared}, which this attribute's type and storage do not describe"
        );
        return Some(Diagnostic::new(Code::Drift, message).with_help(format!(
            "write \"type\": \"{ty}\"{}",
            storage.unwrap_or_default()
        )));
    }
    let (cause, help) = if column.nullable && !stored.nullable && !table.constraints.is_empty() {
        (
            "allows nulls".to_owned(),
            "make it NOT NULL, or remove \"nullable\": false".to_owned(),
        )
    } else if ty.is_integer()
        && wanted.is_integer()
        && ty != wanted
        && actual.is_none()
        && !table.is_loosely_typed
    {
        (
            format!("is {declared}, not an {wanted}, so arithmetic on it may overflow"),
            format!("write \"type\": \"{ty}\""),
        )
    } else if ty.has_decimals()
        && wanted.has_decimals()
        && ty.whole_digits() > wanted.whole_digits()
        && column.note.is_none()
    {
        (
            format!(
                "is {declared}, with more digits than a {wanted}, so arithmetic on it may fail"
            ),
            format!("write \"type\": \"{ty}\""),
        )
    } else if actual == Some(Cast) && storage != actual && !table.is_loosely_typed {
        (
            format!("is {declared}, which may not compare or compute as a plain {wanted} does"),
            "write \"storage\": \"cast\"".to_owned(),
        )
    } else {
        return None;
    };
    Some(Diagnostic::new(Code::LooseColumn, format!("the column `{name}` {cause}")).with_help(help))
}
