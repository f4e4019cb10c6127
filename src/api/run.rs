//! Runs a compiled query on a database.

use std::ops::ControlFlow;

use super::Statement;
use crate::db::Database;
use crate::diagnostic::{Code, Diagnostic, Error};
use crate::value::Value;

impl Database {
    /// Runs a statement, and hands each row to `each` as it arrives, until that breaks off.
    pub fn run(
        &mut self,
        statement: &Statement,
        each: impl FnMut(&[Value]) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        if statement.dialect() != self.dialect() {
            let message = format!(
                "the statement is for {}, and the database is {}",
                statement.dialect(),
                self.dialect()
            );
            return Err(Diagnostic::new(Code::Usage, message)
                .with_help("compile it for `Database::dialect()`")
                .into());
        }
        let columns: Vec<_> = statement
            .columns()
            .iter()
            .map(|column| (column.name(), column.ty()))
            .collect();
        let bound = statement.for_driver();
        self.select_with(&bound.sql, &bound.values, &columns, each)
    }
}
