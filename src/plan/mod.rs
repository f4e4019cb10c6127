//! Makes the tree of a statement: its clauses, joins and subqueries. This layer knows nothing of how
//! SQL is spelt.

mod aggregates;
mod clauses;
mod formula;
mod passes;
mod reductions;
mod resolve;
mod row_filters;
mod safety;
mod scalar;
mod shifts;
mod spot;
mod subqueries;
mod summary;
mod tree;
mod windows;

pub(crate) use formula::{Formula, FormulaId, Usage};
pub(crate) use passes::steps::{Need, Needs, Part, in_steps};
pub(crate) use row_filters::open_rows;
pub(crate) use scalar::{Input, Reduction, Scalar};
pub(crate) use tree::{
    MAIN, ROOT, Reach, Role, ScalarId, Select, SelectId, Source, Statement, TableId, Windowed,
};

use crate::check::{Origin, Query, Scope, Tree};
use crate::diagnostic::Diagnostic;
use crate::value::Type;

/// What a plan must know of its engine.
#[derive(Clone, Copy, Default)]
pub(crate) struct Abilities {
    /// The names that a model may give its storage under.
    pub(crate) family: &'static [&'static str],
    /// It runs EXISTS as a join, and not once for each row.
    pub(crate) semi_joins: bool,
    /// It does so rightly in a SELECT that has a window.
    pub(crate) semi_joins_beside_windows: bool,
    /// It takes a join in brackets as one side of another.
    pub(crate) nests_joins: bool,
    /// A correlated subquery holds no other, and reads the outer row only to match its key.
    pub(crate) plain_subqueries: bool,
    /// It can find some rows of a table without reading them all.
    pub(crate) searches_tables: bool,
    /// A subquery can compute with a String of the outer row.
    pub(crate) correlates_text: bool,
    /// Text columns of two collations can be compared.
    pub(crate) mixes_collations: bool,
    /// It sorts nulls last without a second key.
    pub(crate) sorts_nulls_last: bool,
    /// It holds Decimals, and DateTimes, in another form than it shows.
    pub(crate) converts_decimals: bool,
    pub(crate) converts_moments: bool,
}

impl Abilities {
    fn converts(self, ty: Type) -> bool {
        (self.converts_decimals && ty.has_decimals())
            || (self.converts_moments && ty == Type::DATETIME)
    }
}

/// Who reads a statement's rows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reader {
    Caller,
    /// Other queries, which may filter by its columns, or leave some out.
    View,
    /// uelc itself, to check a model, so that it cannot take a relationship to be required.
    Checker,
}

/// The tree of a query.
pub(crate) fn query<'m>(
    query: &'m Query,
    scope: Scope<'m>,
    abilities: Abilities,
    reader: Reader,
) -> Result<Statement<'m>, Diagnostic> {
    improved(
        clauses::of_query(query, scope, abilities, reader),
        abilities,
        reader,
    )
}

fn improved(
    mut statement: Statement,
    abilities: Abilities,
    reader: Reader,
) -> Result<Statement, Diagnostic> {
    statement.reader = reader;
    passes::semi_joins::run(&mut statement, abilities);
    resolve::run(&mut statement)?;
    passes::shared_filters::run(&mut statement);
    passes::partitions::run(&mut statement);
    passes::narrow::run(&mut statement, abilities);
    resolve::run(&mut statement)?;
    passes::inner_joins::run(&mut statement);
    // An engine carries a filter on a view only into a subquery that has one reader, and plain keys.
    if reader != Reader::View {
        passes::twin_totals::run(&mut statement);
        passes::filters_first::run(&mut statement);
    }
    passes::whole_totals::run(&mut statement);
    passes::determined_keys::run(&mut statement);
    passes::flat_joins::run(&mut statement, abilities);
    passes::usage::run(&mut statement);
    statement.hand_on_columns();
    Ok(statement)
}

/// The tree of a lone expression, which is the one column of a SELECT that someone else writes.
pub(crate) fn expression<'m>(
    tree: &'m Tree,
    origin: Origin,
    scope: Scope<'m>,
    abilities: Abilities,
) -> Result<Statement<'m>, Diagnostic> {
    let mut statement = clauses::of_expression(tree, origin, scope);
    resolve::run(&mut statement)?;
    if (statement.needs_steps || (abilities.plain_subqueries && statement.has_intricate_subquery()))
        && let Some(lookup) = clauses::of_lookup(tree, origin, scope)
    {
        return improved(lookup, abilities, Reader::View);
    }
    passes::usage::run(&mut statement);
    Ok(statement)
}
