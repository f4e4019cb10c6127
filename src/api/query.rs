//! Compiles a whole SELECT.

use super::compile::behaviour_notes;
use super::session::Session;
use super::{Model, Options};
use crate::builtins::Behaviours;
use crate::check::{self, Clause, Item, Written};
use crate::diagnostic::{Diagnostic, Error};
use crate::model::AttributeId;
use crate::plan::{self, Reader};
use crate::sql::{Bound, Dialect, Purpose};
use crate::value::{Semantics, Type, Value};

/// The clauses of a SELECT over one entity. Start from `Query::new()`.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct Query {
    select: Vec<String>,
    filter: Option<String>,
    group_by: Vec<String>,
    having: Option<String>,
    qualify: Option<String>,
    order_by: Vec<String>,
    offset: u64,
    limit: Option<u64>,
}

impl Query {
    /// Every attribute of every row.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column, written `EXPR` or `EXPR as NAME`. A measure, or an aggregate with no to-many path
    /// such as `sum(total)`, ranges over the entity's own rows, or over each group.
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

    /// Keeps only the groups on which an expression is true. A later call replaces an earlier one.
    pub fn having(mut self, condition: impl Into<String>) -> Self {
        self.having = Some(condition.into());
        self
    }

    /// The same after the windows have been computed, so that it can test their values.
    pub fn qualify(mut self, condition: impl Into<String>) -> Self {
        self.qualify = Some(condition.into());
        self
    }

    /// Sorts by `EXPR` or `EXPR desc`, with nulls last. `EXPR` may be a selected column's name, or its
    /// position from 1.
    pub fn order_by(mut self, key: impl Into<String>) -> Self {
        self.order_by.push(key.into());
        self
    }

    /// Skips this many rows, before the limit is counted.
    pub fn offset(mut self, rows: u64) -> Self {
        self.offset = rows;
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
    bound: Bound,
    /// What uelc's own driver runs instead, where `sql` gives only the nearest Double of a Decimal, or
    /// has another driver's placeholders.
    #[cfg_attr(not(feature = "db"), expect(dead_code))]
    own: Option<Bound>,
    dialect: Dialect,
    columns: Vec<Column>,
    behaviours: Behaviours,
    truncates: bool,
    warnings: Vec<Diagnostic>,
}

impl Statement {
    /// The SQL, without a semicolon. On SQLite it gives a Decimal with a fraction as the nearest
    /// Double, where `Database::run` gives every digit.
    pub fn sql(&self) -> &str {
        &self.bound.sql
    }

    /// The values to bind, in the order of the placeholders, if the options asked for those. A Decimal
    /// and a DateTime are Strings here, and a List gives its items.
    pub fn parameters(&self) -> &[Value] {
        &self.bound.values
    }

    #[cfg(feature = "db")]
    pub(super) fn for_driver(&self) -> &Bound {
        self.own.as_ref().unwrap_or(&self.bound)
    }

    /// The SQL that gives every digit, and its values, for a host whose driver takes the placeholders
    /// that it was compiled with.
    #[cfg(feature = "host")]
    #[doc(hidden)]
    pub fn for_host(&self, placeholder: crate::sql::Placeholder) -> (&str, &[Value]) {
        let is_own = placeholder == self.dialect.placeholder();
        let bound = if is_own {
            self.for_driver()
        } else {
            &self.bound
        };
        (&bound.sql, &bound.values)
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

    /// A sentence for each of those behaviours, on what this dialect's engine does.
    pub fn behaviour_notes(&self) -> Vec<String> {
        behaviour_notes(self.behaviours, self.dialect)
    }

    /// Whether it divides integers, which drops the fraction.
    pub fn truncates(&self) -> bool {
        self.truncates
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

    /// The SELECT of one measure over all rows, unless that has a fault or needs keys.
    pub(super) fn measure(
        &self,
        id: AttributeId,
        dialect: Dialect,
        semantics: Semantics,
        options: &Options,
    ) -> Option<Result<Statement, Error>> {
        let session = Session::at(self, options, semantics, Some(id.entity())).ok()?;
        let query = check::Query::of_measure(session.scope, id)?;
        Some(Statement::new(query, session, dialect, Reader::Checker))
    }
}

impl Query {
    pub(super) fn written(&self) -> Written<'_> {
        let clauses = [
            (Clause::Select, &self.select[..]),
            (Clause::Filter, self.filter.as_slice()),
            (Clause::GroupBy, &self.group_by),
            (Clause::Having, self.having.as_slice()),
            (Clause::Qualify, self.qualify.as_slice()),
            (Clause::OrderBy, &self.order_by),
        ];
        let expressions = (clauses.into_iter())
            .flat_map(|(clause, texts)| texts.iter().map(move |text| (clause, &**text)));
        Written {
            expressions: expressions.collect(),
            offset: self.offset,
            limit: self.limit,
        }
    }

    pub(super) fn compile<'a>(
        &'a self,
        mut session: Session<'a>,
        dialect: Dialect,
        reader: Reader,
    ) -> Result<Statement, Error> {
        match session.query(&self.written()) {
            Some(query) => Statement::new(query, session, dialect, reader),
            None => Err(session.into_error()),
        }
    }
}

impl Statement {
    fn new(
        query: check::Query,
        mut session: Session,
        dialect: Dialect,
        reader: Reader,
    ) -> Result<Self, Error> {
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
        let placeholder = session.placeholder();
        let own = placeholder.map(|_| dialect.placeholder());
        let exact = (sql.exact).or_else(|| (own != placeholder).then(|| sql.text.clone()));
        Ok(Self {
            bound: session.bound(sql.text, placeholder),
            own: exact.map(|text| session.bound(text, own)),
            dialect,
            columns: query.columns.into_iter().map(column).collect(),
            behaviours: sql.behaviours,
            truncates: sql.truncates,
            warnings: session.finish()?,
        })
    }
}
