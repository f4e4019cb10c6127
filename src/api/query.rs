//! Compiles a whole SELECT.

use rustc_hash::FxHashSet;

use super::session::Session;
use super::{Model, Options};
use crate::builtins::Behaviours;
use crate::check::{self, Scope, Tree};
use crate::diagnostic::{Code, Diagnostic, Error, Span};
use crate::model::{AttributeId, normalized};
use crate::plan::{BlockKind, Origin, Usage, pins};
use crate::sql::{self, Clauses, Dialect, Target};
use crate::syntax::{self, Ast, Expr, Suffix};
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
    #[cfg(feature = "db")]
    pub(super) reads: Vec<AttributeId>,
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
    pub(crate) fn exact_sql(&self) -> &str {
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
        query.compile(Session::new(self, options)?, dialect, Usage::VALUE)
    }
}

/// An expression of one of the clauses.
#[derive(Clone)]
struct Item {
    tree: Tree,
    origin: Origin,
    name: String,
    descending: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Clause {
    Select,
    Where,
    GroupBy,
    OrderBy,
}

impl Clause {
    fn flag(self) -> &'static str {
        match self {
            Self::Select => "--select",
            Self::Where => "--where",
            Self::GroupBy => "--group-by",
            Self::OrderBy => "--order-by",
        }
    }
}

impl Query {
    /// Whether some expression may name this.
    #[cfg(feature = "db")]
    pub(super) fn mentions(&self, name: &str) -> bool {
        let mut texts = (self.select.iter().chain(&self.filter))
            .chain(self.group_by.iter().chain(&self.order_by));
        texts.any(|text| normalized(text).contains(&*normalized(name)))
    }

    /// `usage` is what readers do with its columns: those of a view may go on to filter by them.
    pub(super) fn compile<'a>(
        &'a self,
        mut session: Session<'a>,
        dialect: Dialect,
        usage: Usage,
    ) -> Result<Statement, Error> {
        let Some([select, filter, mut keys, order]) = self.items(&mut session) else {
            return Err(session.into_error());
        };
        let is_summary =
            !keys.is_empty() || select.iter().chain(&order).any(|item| item.tree.summarizes);
        for key in &keys {
            if let Some(warning) = key.tree.warning_as_key() {
                session.report(Some(key.origin), warning);
            }
        }
        if keys.iter().any(|key| check::has_exact_form(&key.tree)) {
            for item in select.iter().chain(&order) {
                keys.extend(implied_keys(item, &keys, &session));
            }
        }
        let summarized = match is_summary {
            true => {
                summarize(select, &keys, &mut session).zip(summarize(order, &keys, &mut session))
            }
            false => Some((select, order)),
        };
        let Some((select, order)) = summarized else {
            return Err(session.into_error());
        };

        let mut planner = session.planner(BlockKind::Rows);
        let entity = session
            .scope
            .entity
            .map(|index| &session.scope.schema.entities[index]);
        planner.picks_few_rows = filter
            .first()
            .zip(entity)
            .is_some_and(|(filter, entity)| !pins(&filter.tree, entity).is_empty());
        let mut clauses = Clauses {
            limit: self.limit,
            ..Clauses::default()
        };
        for (item, is_shown) in select
            .iter()
            .map(|item| (item, true))
            .chain(order.iter().map(|item| (item, false)))
        {
            let job = match is_summary {
                true => planner.for_groups(&item.tree, item.origin),
                false => planner.for_rows(&item.tree, item.origin, usage),
            };
            match is_shown {
                true => clauses.select.push((job, item.name.clone())),
                false => clauses.order_by.push((job, item.descending)),
            }
        }
        clauses.filter = filter
            .first()
            .map(|item| planner.for_rows(&item.tree, item.origin, Usage::FILTER));
        clauses.group_by = keys
            .iter()
            .map(|key| planner.for_rows(&key.tree, key.origin, Usage::VALUE))
            .collect();
        let plan = session.plan(planner)?;
        let target = Target {
            for_view: usage == Usage::ANY,
            ..session.target(dialect)
        };
        let mut sql = sql::query(&plan, &clauses, target);
        session.take_diagnostics(&mut sql);
        let exact = Target {
            exact_output: true,
            ..session.target(dialect)
        };
        let loses_digits = |item: &Item| dialect.needs_exact_output(item.tree.facts().ty);
        let exact_sql =
            (cfg!(feature = "db") && usage == Usage::VALUE && select.iter().any(loses_digits))
                .then(|| sql::query(&plan, &clauses, exact).text);
        let column = |item: &Item| Column {
            name: item.name.clone(),
            ty: item.tree.facts().ty,
            nullable: item.tree.facts().nullable,
        };
        Ok(Statement {
            sql: sql.text,
            exact_sql,
            dialect,
            columns: select.iter().map(column).collect(),
            #[cfg(feature = "db")]
            reads: super::compile::reads(&plan).into_vec(),
            behaviours: sql.behaviours,
            warnings: session.finish()?,
        })
    }

    /// The checked expressions of SELECT, WHERE, GROUP BY and ORDER BY.
    fn items<'a>(&'a self, session: &mut Session<'a>) -> Option<[Vec<Item>; 4]> {
        let mut check = |texts: &'a [String], clause, shown: &[Item]| {
            let items: Vec<_> = texts
                .iter()
                .map(|text| item(session, text, clause, shown))
                .collect();
            items.into_iter().collect::<Option<Vec<_>>>()
        };
        let select = check(&self.select, Clause::Select, &[]);
        let filter = check(self.filter.as_slice(), Clause::Where, &[]);
        let mut select = select?;
        let keys = check(&self.group_by, Clause::GroupBy, &select);
        let order = check(&self.order_by, Clause::OrderBy, &select);
        let keys = keys?;
        if select.is_empty() {
            select = if keys.is_empty() {
                every_attribute(session)?
            } else {
                keys.clone()
            };
        }
        let mut names = FxHashSet::default();
        names.reserve(select.len());
        if let Some(twin) = select.iter().find(|item| !names.insert(&item.name)) {
            let error = Diagnostic::new(
                Code::DuplicateName,
                format!("two columns are called `{}`", twin.name),
            );
            session.report(
                Some(twin.origin),
                error
                    .at(twin.tree.root().span)
                    .with_help("name one with `as NAME`"),
            );
            return None;
        }
        Some([select, filter?, keys, order?])
    }
}

fn item<'a>(
    session: &mut Session<'a>,
    text: &'a str,
    clause: Clause,
    shown: &[Item],
) -> Option<Item> {
    let origin = session.give(clause.flag(), text);
    let refuse = |session: &mut Session, error| {
        session.report(Some(origin), error);
        None
    };
    let (ast, suffix) = match syntax::parse_with_suffix(text) {
        Ok(parsed) => parsed,
        Err(error) => return refuse(session, error),
    };
    let (written, span) = written_name(&ast, text);
    let (name, descending) = match (suffix, clause) {
        (None, _) => (written.clone(), false),
        (Some((Suffix::Alias(name), _)), Clause::Select | Clause::GroupBy)
            if !name.text.is_empty() =>
        {
            (name.text.into_owned(), false)
        }
        (Some((Suffix::Direction { descending }, _)), Clause::OrderBy) => {
            (written.clone(), descending)
        }
        (Some((_, span)), _) => {
            let error = Diagnostic::new(
                Code::Syntax,
                format!("this cannot follow an expression of {}", clause.flag()),
            );
            return refuse(
                session,
                error
                    .at(span)
                    .with_help("--select takes `as NAME`, and --order-by takes `desc`"),
            );
        }
    };
    // As in SQL, a column's name comes before an attribute's for sorting, and after it for grouping.
    let scope = session.scope;
    let is_attribute = scope
        .entity
        .is_some_and(|entity| scope.schema.entities[entity].member(&written).is_some());
    let is_name = matches!(&ast.nodes[..], [(Expr::Path(_), _)])
        && (clause == Clause::OrderBy || !is_attribute);
    let is_meant = |item: &&Item| {
        normalized(&item.name) == normalized(&written)
            && (clause == Clause::OrderBy || !item.tree.summarizes)
    };
    session.scope.may_summarize = matches!(clause, Clause::Select | Clause::OrderBy);
    let item = match shown.iter().find(is_meant).filter(|_| is_name) {
        Some(column) => Item {
            descending,
            ..column.clone()
        },
        None => Item {
            tree: session.check(&ast, text, origin)?,
            origin,
            name,
            descending,
        },
    };
    let ty = item.tree.facts().ty;
    let (needs, help) = match clause {
        Clause::Where if ty != Type::BOOL => {
            ("a Bool", "compare it with something, as in `total > 0`")
        }
        Clause::GroupBy | Clause::OrderBy if ty.is_list() => {
            ("a scalar", "use a value of the list, such as `x in list`")
        }
        _ => return Some(item),
    };
    let error = Diagnostic::new(
        Code::TypeMismatch,
        format!("{} needs {needs}, but this is {ty}", clause.flag()),
    );
    refuse(session, error.at(span).with_help(help))
}

/// What a column is called by default, which is the path that it shows or else its own text.
fn written_name(ast: &Ast, text: &str) -> (String, Span) {
    match &ast.nodes[..] {
        [(Expr::Path(names), span)] => (
            names
                .iter()
                .map(|name| &*name.text)
                .collect::<Vec<_>>()
                .join("."),
            *span,
        ),
        nodes => {
            let span = nodes.last().map(|(_, span)| *span).unwrap_or_default();
            (text[span.range()].replace(char::is_control, " "), span)
        }
    }
}

fn every_attribute(session: &mut Session) -> Option<Vec<Item>> {
    let scope = session.scope;
    let attributes = scope.entity.map_or(&[][..], |entity| {
        scope.schema.entities[entity].listed_attributes()
    });
    if attributes.is_empty() {
        let error = Diagnostic::new(Code::Usage, "there is no attribute to select");
        session.report(
            None,
            error.with_help("give a `--select`, or an entity that has attributes"),
        );
        return None;
    }
    let item = |(index, attribute): (usize, &crate::model::Attribute)| {
        let id = AttributeId::new(scope.entity?, index);
        Some(Item {
            tree: check::attribute_tree(scope.schema, scope.definitions, &[], id)?,
            origin: Origin::Derived(id),
            name: attribute.name.clone(),
            descending: false,
        })
    };
    // Only a model with faults, which `check` alone loads, has attributes with no tree.
    Some(attributes.iter().enumerate().filter_map(item).collect())
}

fn implied_keys(item: &Item, keys: &[Item], session: &Session) -> Vec<Item> {
    let parsed = |text| Some((syntax::parse_with_suffix(text).ok()?.0, text));
    let Some((ast, text)) = session.given_text(item.origin).and_then(parsed) else {
        return Vec::new();
    };
    let keys: Vec<&Tree> = keys.iter().map(|key| &key.tree).collect();
    let scope = Scope {
        may_summarize: true,
        ..session.scope
    };
    let trees = check::implied_keys(&ast, text, scope, &item.tree, &keys);
    let key = |tree| Item {
        tree,
        ..item.clone()
    };
    trees.into_iter().map(key).collect()
}

fn summarize(items: Vec<Item>, keys: &[Item], session: &mut Session) -> Option<Vec<Item>> {
    let keys: Vec<&Tree> = keys.iter().map(|key| &key.tree).collect();
    let summarize = |item: Item| match check::summarize(item.tree, &keys) {
        Ok(tree) => Some(Item { tree, ..item }),
        Err(error) => {
            session.report(
                Some(item.origin).filter(|origin| matches!(origin, Origin::Given(_))),
                error,
            );
            None
        }
    };
    items.into_iter().map(summarize).collect()
}
