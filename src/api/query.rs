//! Compiles a whole SELECT.

use super::session::Session;
use super::{Model, Options};
use crate::builtins::Behaviours;
use crate::check::{Clause, Item};
use crate::diagnostic::{Diagnostic, Error};
use crate::plan::{self, Reader};
use crate::sql::{Dialect, Purpose};
use crate::value::Type;

/// The clauses of a SELECT over one entity. Start from `Query::new()`.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Query {
    select: Vec<String>,
    filter: Option<String>,
    group_by: Vec<String>,
    order_by: Vec<String>,
    limit: Option<u64>,
}

impl Query {
    /// Every attribute of every row.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column, written `EXPR` or `EXPR as NAME`. An aggregate with no to-many path, such as
    /// `sum(total)`, ranges over the entity's own rows, or over each group.
    pub fn select(mut self, column: impl Into<String>) -> Self {
        self.select.push(column.into());
        self
    }

    /// Keeps only the rows on which an expression is true. A later call replaces an earlier one.
    pub fn filter(mut self, condition: impl Into<String>) -> Self {
        self.filter = Some(condition.into());
        self
    }

    /// Groups the rows by an expression, or by the name of a selected column.
    pub fn group_by(mut self, key: impl Into<String>) -> Self {
        self.group_by.push(key.into());
        self
    }

    /// Sorts by `EXPR` or `EXPR desc`, with nulls last. `EXPR` may be a selected column's name.
    pub fn order_by(mut self, key: impl Into<String>) -> Self {
        self.order_by.push(key.into());
        self
    }

    /// Returns at most this many rows.
    pub fn limit(mut self, rows: u64) -> Self {
        self.limit = Some(rows);
        self
    }
}

/// One SELECT.
#[derive(Debug, Clone)]
pub struct Statement {
    sql: String,
    /// What uelc's own driver runs instead, where `sql` gives only the nearest Double of a Decimal.
    #[cfg_attr(not(feature = "db"), expect(dead_code))]
    exact_sql: Option<String>,
    dialect: Dialect,
    columns: Vec<Column>,
    behaviours: Behaviours,
    warnings: Vec<Diagnostic>,
}

impl Statement {
    /// The SQL, without a semicolon. On SQLite it gives a Decimal with a fraction as the nearest
    /// Double, where `Database::run` gives every digit.
    pub fn sql(&self) -> &str {
        &self.sql
    }

    #[cfg(feature = "db")]
    pub(super) fn exact_sql(&self) -> &str {
        self.exact_sql.as_ref().unwrap_or(&self.sql)
    }

    /// The dialect that it is written in.
    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// Its result columns, in order.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The names of the engine-dependent behaviours that its rows depend on.
    pub fn behaviours(&self) -> Vec<&'static str> {
        self.behaviours.names()
    }

    /// The warnings about it.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.warnings
    }
}

/// A result column.
#[derive(Debug, Clone)]
pub struct Column {
    name: String,
    ty: Type,
    nullable: bool,
}

impl Column {
    /// Its full name, even where the SQL has had to shorten that.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The type of its values.
    pub fn ty(&self) -> Type {
        self.ty
    }

    /// Whether it may be null.
    pub fn nullable(&self) -> bool {
        self.nullable
    }
}

impl Model {
    /// Compiles a query to one SELECT.
    pub fn query(
        &self,
        query: &Query,
        dialect: Dialect,
        options: &Options,
    ) -> Result<Statement, Error> {
        query.compile(Session::new(self, options)?, dialect, Reader::Caller)
    }
}

impl Query {
    /// Its expressions, each with its clause.
    pub(super) fn written(&self) -> Vec<(Clause, &str)> {
        let clauses = [
            (Clause::Select, &self.select[..]),
            (Clause::Filter, self.filter.as_slice()),
            (Clause::GroupBy, &self.group_by),
            (Clause::OrderBy, &self.order_by),
        ];
        clauses
            .into_iter()
            .flat_map(|(clause, texts)| texts.iter().map(move |text| (clause, &**text)))
            .collect()
    }

    pub(super) fn compile<'a>(
        &'a self,
        mut session: Session<'a>,
        dialect: Dialect,
        reader: Reader,
    ) -> Result<Statement, Error> {
        let Some(query) = session.query(&self.written(), self.limit) else {
            return Err(session.into_error());
        };
        let tree = plan::query(&query, session.scope, dialect.abilities(), reader)?;
        let purpose = match reader {
            Reader::View => Purpose::View,
            _ if cfg!(feature = "db") => Purpose::Driver,
            _ => Purpose::Text,
        };
        let sql = session.write(tree, dialect, purpose);
        let column = |item: Item| Column {
            ty: item.tree.facts().ty,
            nullable: item.tree.facts().nullable,
            name: item.name,
        };
        Ok(Statement {
            sql: sql.text,
            exact_sql: sql.exact,
            dialect,
            columns: query.columns.into_iter().map(column).collect(),
            behaviours: sql.behaviours,
            warnings: session.finish()?,
        })
    }
}
