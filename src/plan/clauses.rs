//! Lays a checked query out as the clauses of a SELECT, or of two if it must group its rows first.

use super::formula::{Base, Formula, Usage};
use super::scalar::{Key, Scalar};
use super::tree::{MAIN, ROOT, Reach, Role, SelectId, Source, Statement, TableId};
use super::{Abilities, Reader, summary};
use crate::builtins::{Op, operator};
use crate::check::{Item, Kind, Node, Origin, Query, Scope, Sort, Tree};
use crate::value::Type;

/// A summary's column with more nodes than this reads its groups from a subquery.
const LARGEST_INLINE_SUMMARY: usize = 12;

pub(super) fn of_expression<'m>(tree: &'m Tree, origin: Origin, scope: Scope<'m>) -> Statement<'m> {
    let mut statement = Statement::new(scope, Role::Lone);
    let formula = statement.formula(Formula::new(tree, origin, MAIN, Base::of(ROOT), Usage::ANY));
    let value = statement.scalar(Scalar::Formula(formula));
    statement.column(MAIN, Scalar::Shown(value), "");
    statement
}

/// A lone expression that needs steps, as a subquery that finds its row by key among all the entity's.
pub(super) fn of_lookup<'m>(
    tree: &'m Tree,
    origin: Origin,
    scope: Scope<'m>,
) -> Option<Statement<'m>> {
    let mut statement = Statement::new(scope, Role::Lone);
    let entity = statement.entity(ROOT)?;
    let (all, source) = (
        statement.select(Role::Named, "all_rows"),
        statement.tables[ROOT].source,
    );
    statement.with.push(all);
    let rows = statement.table(all, &entity.name, source, Reach::All);
    let formula = statement.formula(Formula::new(
        tree,
        origin,
        all,
        Base::of(rows),
        Usage::VALUE,
    ));
    let value = statement.column(all, Scalar::Formula(formula), "value");
    let result = statement.select(Role::Result, "");
    let found = statement.table(result, "all_rows", Source::Select(all), Reach::All);
    let pair = |part: &usize| {
        let key = statement.column(all, Scalar::Stored(rows, *part), "key");
        [Scalar::Column(found, key), Scalar::Stored(ROOT, *part)].map(|side| statement.scalar(side))
    };
    let pairs = entity.identity()?.iter().map(pair).collect();
    statement.require(result, Scalar::Equal(pairs));
    let value = statement.scalar(Scalar::Column(found, value));
    statement.column(result, Scalar::Shown(value), "value");
    Some(Statement {
        result,
        ..statement
    })
}

pub(super) fn of_query<'m>(
    query: &'m Query,
    scope: Scope<'m>,
    abilities: Abilities,
    reader: Reader,
) -> Statement<'m> {
    let is_one_row = query.is_summary && query.keys.is_empty();
    let has_late_clauses = query.having.is_some()
        || query.qualify.is_some()
        || (query.outputs()).any(|item| item.tree.windows().next().is_some());
    // With no aggregate left in it, SQL would give a row for each of the table's.
    let is_constant =
        is_one_row && !has_late_clauses && !query.columns.iter().any(|item| aggregates(&item.tree));
    let scope = if is_constant {
        scope.without_entity()
    } else {
        scope
    };
    let mut statement = Statement::new(scope, Role::Result);
    let order = if is_one_row { &[][..] } else { &query.order };
    let groups_first = query.is_summary
        && (has_late_clauses
            || !summary::is_plain(query)
            || !can_summarize_in_place(query, order, abilities));
    let select = match scope.entity.filter(|_| groups_first) {
        Some(entity) => summary::lay_out(&mut statement, query, entity),
        None => {
            (0..query.keys.len()).for_each(|index| statement.add_key(query, index));
            MAIN
        }
    };

    let formula = |item: &'m Item, usage| {
        let mut formula = Formula::new(&item.tree, item.origin, select, Base::of(ROOT), usage);
        formula.is_per_group = query.is_summary && select == MAIN;
        formula.named(&item.name)
    };
    let usage = match reader {
        Reader::Caller | Reader::Checker => Usage::VALUE,
        Reader::View => Usage::ANY,
    };
    let mut values = Vec::with_capacity(query.columns.len());
    for item in &query.columns {
        let value = statement.computing(formula(item, usage));
        statement.column(select, Scalar::Shown(value), item.name.as_str());
        values.push(value);
    }
    for sort in order {
        let column = column_of(query, sort);
        let sort = Scalar::Sort {
            value: column.map_or_else(
                || statement.computing(formula(&sort.item, usage)),
                |at| values[at],
            ),
            column,
            descending: sort.descending,
        };
        let sort = statement.scalar(sort);
        statement.selects[select].order_by.push(sort);
    }
    let own = &mut statement.selects[select];
    (own.offset, own.limit) = (query.offset, query.limit);
    if let Some(filter) = query
        .filter
        .as_ref()
        .filter(|_| !is_constant && select == MAIN)
    {
        statement.filter_by(filter, MAIN, ROOT);
    }
    if let Some(having) = &query.having {
        statement.filter_by(having, select, ROOT);
    }
    if let Some(qualify) = &query.qualify {
        let qualify = statement.formula(formula(qualify, Usage::TEST));
        statement.require(select, Scalar::Late(qualify));
    }
    statement
}

impl<'m> Statement<'m> {
    /// Groups the main SELECT by one of a query's keys.
    pub(super) fn add_key(&mut self, query: &'m Query, index: usize) {
        let item = &query.keys[index];
        let formula = Formula::new(&item.tree, item.origin, MAIN, Base::of(ROOT), Usage::VALUE);
        let formula = self.formula(formula.named(&item.name));
        self.keys.push(Key {
            formula,
            is_sorted: (query.order.iter()).any(|sort| sort.item.tree.group_key() == Some(index)),
            is_determined: false,
        });
        let grouping = self.scalar(Scalar::Grouping(index));
        self.selects[MAIN].group_by.push(grouping);
    }

    pub(super) fn filter_by(&mut self, filter: &'m Item, select: SelectId, root: TableId) {
        let formula = Formula::new(
            &filter.tree,
            filter.origin,
            select,
            Base::of(root),
            Usage::FILTER,
        );
        let filter = self.computing(formula.named(&filter.name));
        self.selects[select].filter.push(filter);
    }
}

/// The column that shows what a query is sorted by.
fn column_of(query: &Query, sort: &Sort) -> Option<usize> {
    (query.columns.iter()).position(|item| item.tree.is_same(&sort.item.tree))
}

fn aggregates(tree: &Tree) -> bool {
    (tree.nodes().iter()).any(|node| matches!(node.kind, Kind::Aggregate(_)))
}

/// Whether one SELECT can both group the rows and show the groups, without repeating itself.
/// Engines recognise a grouped expression reliably only where it stands whole.
fn can_summarize_in_place(query: &Query, order: &[Sort], abilities: Abilities) -> bool {
    let is_simple = |node: &Node| {
        let ty = node.facts.ty;
        let is_plain = node.op().is_none() && ty != Type::STRING && !ty.is_list();
        !matches!(node.kind, Kind::GroupKey(_)) && (is_plain || ty.is_number() || ty == Type::BOOL)
    };
    let fits = |item: &Item| match item.tree.nodes() {
        [_] => true,
        nodes => nodes.len() <= LARGEST_INLINE_SUMMARY && nodes.iter().all(is_simple),
    };
    let sorts_as_shown = |sort: &Sort| {
        let facts = sort.item.tree.facts();
        let tests_for_null = facts.nullable && !sort.descending && !abilities.sorts_nulls_last;
        !tests_for_null && !abilities.converts(facts.ty)
    };
    // A dialect may find another function's value without its aggregate.
    let keeps_its_aggregate = |item: &Item| {
        let is_arithmetic = |op| {
            op == Op::Widen
                || matches!(op, Op::Call(builtin) if operator::ARITHMETIC.contains(&builtin))
        };
        let mut operations = item.tree.nodes().iter().filter_map(Node::op);
        aggregates(&item.tree) && operations.all(is_arithmetic)
    };
    let mut all = query.outputs().flat_map(|item| item.tree.aggregates());
    all.all(|(_, aggregate)| aggregate.reducer.is_basic())
        && (query.columns.iter().all(fits))
        && (order.iter()).all(|sort| fits(&sort.item) && sorts_as_shown(sort))
        && !(query.keys.iter()).any(|key| abilities.converts(key.tree.facts().ty))
        && (!query.keys.is_empty() || query.columns.iter().any(keeps_its_aggregate))
}
