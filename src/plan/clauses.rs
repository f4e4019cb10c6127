//! Lays a checked query out as the clauses of a SELECT, or of two if it must group its rows first.

use super::formula::{Base, Formula, Usage};
use super::tree::{Key, MAIN, ROOT, Reach, Role, Scalar, SelectId, Source, Statement};
use super::{Abilities, Reader};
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

pub(super) fn of_query<'m>(
    query: &'m Query,
    scope: Scope<'m>,
    abilities: Abilities,
    reader: Reader,
) -> Statement<'m> {
    let is_one_row = query.is_summary && query.keys.is_empty();
    // With no aggregate left in it, SQL would give a row for each of the table's.
    let is_constant = is_one_row && !query.columns.iter().any(|item| aggregates(&item.tree));
    let entity = scope.entity.filter(|_| !is_constant);
    let mut statement = Statement::new(Scope { entity, ..scope }, Role::Result);
    let formula = |item: &'m Item, select, usage| {
        Formula::new(&item.tree, item.origin, select, Base::of(ROOT), usage).named(&item.name)
    };
    let order = if is_one_row { &[][..] } else { &query.order };

    for (index, item) in query.keys.iter().enumerate() {
        let formula = statement.formula(formula(item, MAIN, Usage::VALUE));
        statement.keys.push(Key {
            formula,
            is_sorted: order.iter().any(|sort| key_of(&sort.item) == Some(index)),
            is_determined: false,
        });
        let grouping = statement.scalar(Scalar::Grouping(index));
        statement.selects[MAIN].group_by.push(grouping);
    }
    if query.is_summary && !is_constant && !can_summarize_in_place(query, order, abilities) {
        statement.result = group_first(&mut statement, query);
    }

    let select = statement.result;
    let usage = match reader {
        Reader::Caller | Reader::Checker => Usage::VALUE,
        Reader::View => Usage::ANY,
    };
    let value = |statement: &mut Statement<'m>, item| {
        let mut formula = formula(item, select, usage);
        formula.is_per_group = query.is_summary && select == MAIN;
        let formula = statement.formula(formula);
        statement.scalar(Scalar::Formula(formula))
    };
    let mut values = Vec::with_capacity(query.columns.len());
    for item in &query.columns {
        let value = value(&mut statement, item);
        statement.column(select, Scalar::Shown(value), item.name.as_str());
        values.push(value);
    }
    for sort in order {
        let column = column_of(query, sort);
        let sort = Scalar::Sort {
            value: column.map_or_else(|| value(&mut statement, &sort.item), |at| values[at]),
            column,
            descending: sort.descending,
        };
        let sort = statement.scalar(sort);
        statement.selects[select].order_by.push(sort);
    }
    statement.selects[select].limit = query.limit;
    if let Some(filter) = query.filter.as_ref().filter(|_| !is_constant) {
        let filter = statement.formula(formula(filter, MAIN, Usage::FILTER));
        statement.require(MAIN, Scalar::Formula(filter));
    }
    statement
}

/// Makes the main SELECT a subquery of the groups, and gives the SELECT that reads it.
fn group_first<'m>(statement: &mut Statement<'m>, query: &'m Query) -> SelectId {
    let main = &mut statement.selects[MAIN];
    (main.role, main.name) = (Role::Named, "groups".into());
    statement.with.push(MAIN);
    for (index, key) in query.keys.iter().enumerate() {
        let shown = (query.columns.iter()).find(|item| key_of(item) == Some(index));
        let name = super::aggregates::plain_name(&shown.unwrap_or(key).name).unwrap_or("key");
        statement.column(MAIN, Scalar::Key(index), name);
    }
    let result = statement.select(Role::Result, "");
    statement.table(result, "groups", Source::Select(MAIN), Reach::All);
    result
}

fn key_of(item: &Item) -> Option<usize> {
    match item.tree.root().kind {
        Kind::GroupKey(index) => Some(index),
        _ => None,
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
    (query.columns.iter().all(fits))
        && (order.iter()).all(|sort| fits(&sort.item) && sorts_as_shown(sort))
        && !(query.keys.iter()).any(|key| abilities.converts(key.tree.facts().ty))
        && (!query.keys.is_empty() || query.columns.iter().any(keeps_its_aggregate))
}
