//! Gives each aggregate a SELECT to be computed in. In a statement, that is one pass for all outer
//! rows, which joins its totals to them. In a lone expression, it is a subquery for each row.

use std::borrow::Cow;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::formula::{Base, Formula, FormulaId, Usage};
use super::tree::{
    MAIN, Reach, Reduction, Role, Scalar, ScalarId, SelectId, Source, Statement, TableId,
};
use crate::builtins::Op;
use crate::check::{Aggregate, Kind, Node, NodeId, Path, Statistic, Tree};
use crate::diagnostic::{Code, Diagnostic};
use crate::value::Type;

/// An aggregate, and the node that holds it.
#[derive(Clone, Copy)]
pub(super) struct Site<'m> {
    pub(super) formula: FormulaId,
    pub(super) node: NodeId,
    pub(super) aggregate: &'m Aggregate,
}

/// The totals over a path, for every row of a table.
#[derive(Clone)]
struct Totals {
    select: SelectId,
    /// The table that its reader joins.
    joined: TableId,
    /// The copy of the outer table, if it has one, and then the table of each step.
    tables: SmallVec<[TableId; 2]>,
}

#[derive(Default)]
pub(super) struct Aggregates<'m> {
    /// By outer table, path, and whether the aggregates read the outer row.
    totals: FxHashMap<(TableId, &'m [u32], bool), Totals>,
    /// The SELECT of each statistic, and the table that its reader joins if it has keys.
    statistics: Vec<(Site<'m>, SelectId, Option<TableId>)>,
    /// The aggregates over a summary's own rows.
    own: Vec<ScalarId>,
}

impl<'m> Aggregates<'m> {
    /// Where an aggregate's value comes from.
    pub(super) fn link(&mut self, statement: &mut Statement<'m>, site: Site<'m>) -> ScalarId {
        let is_lone = statement.selects[MAIN].role == Role::Lone;
        match &site.aggregate.statistic {
            Some(statistic) if is_lone || !can_join_on_keys(statement, site) => {
                statistic_for_each_row(statement, site, statistic)
            }
            Some(statistic) => self.statistic(statement, site, statistic),
            None if site.aggregate.is_over_own_rows() => self.over_own_rows(statement, site),
            None if is_lone => for_each_row(statement, site),
            None => self.over_path(statement, site),
        }
    }

    /// Orders what was added. A subquery is made after its reader, and a statistic's keys may come
    /// from any other table.
    pub(super) fn finish(mut self, statement: &mut Statement) {
        if self.totals.is_empty() && self.statistics.is_empty() {
            return;
        }
        let is_named = |select: &SelectId| statement.selects[*select].role == Role::Named;
        statement.with = (0..statement.selects.len())
            .rev()
            .filter(is_named)
            .collect();
        (self.statistics).sort_by_key(|(site, ..)| statement.rank(site.formula));
        for joined in self
            .statistics
            .into_iter()
            .filter_map(|(.., joined)| joined)
        {
            let from = &mut statement.selects[statement.tables[joined].select].from;
            from.retain(|table| *table != joined);
            from.push(joined);
        }
    }

    fn over_own_rows(&mut self, statement: &mut Statement<'m>, site: Site<'m>) -> ScalarId {
        let base = statement.formulas[site.formula].base.clone();
        if statement.result != MAIN {
            let groups = statement.selects[statement.result].from[0];
            let column = total(statement, site, MAIN, &base, true);
            return statement.scalar(Scalar::Column(groups, column));
        }
        let is_same = |known: &&ScalarId| computes(statement, **known, site.aggregate);
        if let Some(known) = self.own.iter().find(is_same) {
            return *known;
        }
        let reduction = reduction(statement, site, MAIN, &base, true);
        self.own.push(statement.scalar(Scalar::Reduce(reduction)));
        self.own[self.own.len() - 1]
    }

    fn over_path(&mut self, statement: &mut Statement<'m>, site: Site<'m>) -> ScalarId {
        let (path, mut outer) = (
            site.aggregate.rows.as_slice(),
            statement.formulas[site.formula].base.tables[0],
        );
        // The totals belong to the last row on the way that the aggregate needs.
        let reached = steps_shared_by_all_reads(site.aggregate);
        let mut start = 0;
        while start < reached && reaches_one_known_row(statement, outer, path[start]) {
            outer = statement.joined(outer, path[start]);
            start += 1;
        }
        let has_identity = statement
            .entity(outer)
            .and_then(|of| of.identity())
            .is_some();
        if start == reached && !has_identity {
            warn_of_no_key(statement, site, outer);
            return for_each_row(statement, site);
        }
        // Two text columns may have different collations, so that one's groups are not the other's.
        let is_text = |(own, _): &(usize, usize)| {
            (statement.stored(outer, *own)).is_some_and(|stored| stored.ty == Type::STRING)
        };
        let joins_on_text = statement
            .relationship(outer, path[start])
            .on
            .iter()
            .any(is_text);
        let reads_outer = start == reached || (joins_on_text && has_identity);
        let totals = (self.totals.entry((outer, &path[start..], reads_outer)))
            .or_insert_with(|| totals(statement, outer, &path[start..], reads_outer));
        let skipped = std::iter::repeat_n(outer, path.len() + 1 - totals.tables.len());
        let base = Base {
            tables: skipped.chain(totals.tables.iter().copied()).collect(),
            path: Path::from_slice(path),
        };
        let column = total(statement, site, totals.select, &base, true);
        statement.scalar(Scalar::Column(totals.joined, column))
    }

    /// Each period has a SELECT of its own, so that its range of time is a WHERE clause.
    fn statistic(
        &mut self,
        statement: &mut Statement<'m>,
        site: Site<'m>,
        statistic: &'m Statistic,
    ) -> ScalarId {
        let mut own =
            (self.statistics.iter().rev()).take_while(|(known, ..)| known.formula == site.formula);
        let known = own.find(|(known, ..)| has_same_rows(statement, *known, site));
        let (_, select, joined) = known.copied().unwrap_or_else(|| {
            let (select, joined) = statistic_for_all_rows(statement, site, statistic);
            self.statistics.push((site, select, joined));
            (site, select, joined)
        });
        let base = Base::of(statement.selects[select].from[0]);
        let column = total(statement, site, select, &base, false);
        if let Some(joined) = joined {
            return statement.scalar(Scalar::Column(joined, column));
        }
        let pick = statement.select(Role::Inner, "");
        let table = statement.table(pick, &statistic.name, Source::Select(select), Reach::All);
        statement.column(pick, Scalar::Column(table, column), "");
        statement.scalar(Scalar::Subquery(pick))
    }
}

impl Statement<'_> {
    /// A subquery, within `reader`, of the rows that a path reaches from a table; and its tables.
    pub(super) fn correlated(
        &mut self,
        reader: SelectId,
        from: TableId,
        path: &[u32],
    ) -> (SelectId, SmallVec<[TableId; 2]>) {
        let select = self.select(Role::Correlated(reader), "");
        let tables = self.chain(select, from, path);
        self.require(select, Scalar::Related(tables[0]));
        (select, tables)
    }

    /// A table in a SELECT for each step of a path.
    fn chain(
        &mut self,
        select: SelectId,
        mut from: TableId,
        path: &[u32],
    ) -> SmallVec<[TableId; 2]> {
        let step = |hop: &u32| {
            from = self.follow(select, from, *hop, false);
            from
        };
        path.iter().map(step).collect()
    }
}

/// How many steps of its path every attribute within an aggregate follows.
fn steps_shared_by_all_reads(aggregate: &Aggregate) -> usize {
    let shared = |node: &Node| match &node.kind {
        Kind::Attribute(path, _) => {
            let pairs = path.iter().zip(&aggregate.rows);
            Some(pairs.take_while(|(a, b)| a == b).count())
        }
        _ => None,
    };
    let reads = aggregate.trees().flat_map(Tree::nodes).filter_map(shared);
    reads.min().unwrap_or(aggregate.rows.len())
}

fn reaches_one_known_row(statement: &Statement, from: TableId, hop: u32) -> bool {
    let relationship = statement.relationship(from, hop);
    let target = &statement.schema.entities[relationship.target];
    !relationship.many && target.identity().is_some()
}

fn warn_of_no_key(statement: &mut Statement, site: Site, outer: TableId) {
    let formula = &statement.formulas[site.formula];
    let message = "this aggregate uses the outer row, so it runs once for each";
    let entity = statement.entity(outer).map_or("", |entity| &entity.name);
    let warning = Diagnostic::new(Code::Correlated, message)
        .at(formula.tree.node(site.node).span)
        .with_help(format!(
            "declare a \"key\" for `{entity}`, and it takes one pass"
        ));
    statement.warnings.push((formula.origin, warning));
}

/// Totals that read the outer row are grouped by its key. Others need no copy of its table, and are
/// grouped by the columns that would have been joined to it.
fn totals<'m>(
    statement: &mut Statement<'m>,
    outer: TableId,
    path: &[u32],
    reads_outer: bool,
) -> Totals {
    let select = statement.select(Role::Named, "");
    let mut tables: SmallVec<[TableId; 2]> = SmallVec::new();
    tables.extend(reads_outer.then(|| statement.copy(select, outer)));
    tables.extend(statement.chain(select, tables.first().copied().unwrap_or(outer), path));
    let (first, hint) = (tables[0], statement.tables[tables[tables.len() - 1]].hint);
    statement.selects[select].name = format!("{hint}_totals").into();
    let reader = statement.tables[outer].select;
    let joined = statement.table(reader, hint, Source::Select(select), Reach::Totals(outer));

    let key = statement.entity(outer).and_then(|entity| entity.identity());
    let on: Vec<(usize, usize)> = match key.filter(|_| reads_outer) {
        Some(key) => key.iter().map(|part| (*part, *part)).collect(),
        None => statement.relationship(outer, path[0]).on.clone(),
    };
    let pair = |(own, far): (usize, usize)| {
        let name = (statement.entity(first)).map_or("", |entity| &entity.attributes[far].name);
        let column = group_by(statement, select, Scalar::TotalsKey(first, far), name);
        [Scalar::Column(joined, column), Scalar::Stored(outer, own)].map(|at| statement.scalar(at))
    };
    let pairs = on.into_iter().map(pair).collect();
    statement.join(joined, Scalar::Equal(pairs), true);
    Totals {
        select,
        joined,
        tables,
    }
}

/// Groups a SELECT by a new column, and gives its place.
fn group_by<'m>(
    statement: &mut Statement<'m>,
    select: SelectId,
    key: Scalar<'m>,
    name: &'m str,
) -> usize {
    let column = statement.column(select, key, name);
    let select = &mut statement.selects[select];
    select.group_by.push(select.columns[column].value);
    column
}

fn inner_formula<'m>(
    statement: &mut Statement<'m>,
    site: Site<'m>,
    tree: &'m Tree,
    (select, base): (SelectId, &Base),
    usage: Usage,
) -> FormulaId {
    let origin = statement.formulas[site.formula].origin;
    statement.formula(Formula::new(tree, origin, select, base.clone(), usage))
}

/// An aggregate's function over the rows of a SELECT. It shares its value and its filter with any
/// other there that has the same.
fn reduction<'m>(
    statement: &mut Statement<'m>,
    site: Site<'m>,
    select: SelectId,
    base: &Base,
    with_filter: bool,
) -> Reduction<'m> {
    let mut shared = |tree: &'m Tree, usage, pick: fn(Reduction) -> Option<FormulaId>| {
        let columns = statement.selects[select].columns.iter();
        let mut known = (columns.filter_map(|column| statement.reduction(column.value)))
            .filter(|other| other.aggregate.rows == site.aggregate.rows)
            .filter_map(pick);
        let known = known.find(|known| statement.formulas[*known].tree.is_same(tree));
        known.unwrap_or_else(|| inner_formula(statement, site, tree, (select, base), usage))
    };
    let Aggregate { value, filter, .. } = site.aggregate;
    let filter = filter.as_ref().filter(|_| with_filter);
    Reduction {
        aggregate: site.aggregate,
        select,
        value: (value.as_ref()).map(|tree| shared(tree, Usage::VALUE, |other| other.value)),
        filter: filter.map(|tree| shared(tree, Usage::TEST, |other| other.filter)),
    }
}

fn computes(statement: &Statement, scalar: ScalarId, aggregate: &Aggregate) -> bool {
    (statement.reduction(scalar)).is_some_and(|known| known.aggregate.matches(aggregate))
}

/// The place of the column of a SELECT that computes an aggregate.
fn total<'m>(
    statement: &mut Statement<'m>,
    site: Site<'m>,
    select: SelectId,
    base: &Base,
    with_filter: bool,
) -> usize {
    let mut columns = statement.selects[select].columns.iter();
    let known = columns.position(|column| computes(statement, column.value, site.aggregate));
    known.unwrap_or_else(|| {
        let reduction = reduction(statement, site, select, base, with_filter);
        let name = column_name(statement, site);
        statement.column(select, Scalar::Reduce(reduction), name)
    })
}

/// A name, unless it is only the text of an expression.
pub(super) fn plain_name(name: &str) -> Option<&str> {
    let is_plain = |c: char| c.is_alphanumeric() || matches!(c, '_' | ' ' | '.');
    Some(name).filter(|name| name.chars().all(is_plain))
}

/// The name of the attribute or column that an aggregate is, or else its function's and its value's.
fn column_name<'m>(statement: &Statement<'m>, site: Site<'m>) -> Cow<'m, str> {
    let formula = &statement.formulas[site.formula];
    let root = formula.tree.root();
    let is_whole = site.node == formula.tree.root_id()
        || (root.op() == Some(Op::Widen) && root.operands[0] == site.node);
    let own = formula.name.filter(|_| is_whole);
    if let Some(name) = own.filter(|name| formula.attribute.is_some() || plain_name(name).is_some())
    {
        return Cow::Borrowed(name);
    }
    let function = site.aggregate.reducer.name();
    let mut nodes = site.aggregate.value.iter().flat_map(Tree::nodes);
    match nodes.find_map(Node::attribute) {
        Some(id) => format!("{function}_{}", statement.schema.attribute(id).name).into(),
        None => function.into(),
    }
}

/// A subquery of an aggregate's one value.
fn subquery<'m>(
    statement: &mut Statement<'m>,
    site: Site<'m>,
    select: SelectId,
    base: &Base,
) -> ScalarId {
    total(statement, site, select, base, false);
    keep_to_filter(statement, site, select, base);
    statement.scalar(Scalar::Subquery(select))
}

fn keep_to_filter<'m>(
    statement: &mut Statement<'m>,
    site: Site<'m>,
    select: SelectId,
    base: &Base,
) {
    if let Some(tree) = &site.aggregate.filter {
        let filter = inner_formula(statement, site, tree, (select, base), Usage::FILTER);
        statement.require(select, Scalar::Formula(filter));
    }
}

fn for_each_row<'m>(statement: &mut Statement<'m>, site: Site<'m>) -> ScalarId {
    let formula = &statement.formulas[site.formula];
    let (outer, path) = (formula.base.tables[0], site.aggregate.rows.clone());
    let (select, mut tables) = statement.correlated(formula.select, outer, &path);
    tables.insert(0, outer);
    subquery(statement, site, select, &Base { tables, path })
}

/// The formula of each attribute that a statistic is grouped by, over a new table of its rows.
fn groups<'m>(
    statement: &mut Statement<'m>,
    site: Site<'m>,
    statistic: &'m Statistic,
    select: SelectId,
) -> (Base, Vec<FormulaId>) {
    let name = &statement.schema.entities[statistic.entity].name;
    let table = statement.table(select, name, Source::Entity(statistic.entity), Reach::All);
    let base = Base::of(table);
    let group = |tree| inner_formula(statement, site, tree, (select, &base), Usage::VALUE);
    let groups = statistic.groups.iter().map(group).collect();
    (base, groups)
}

fn statistic_for_each_row<'m>(
    statement: &mut Statement<'m>,
    site: Site<'m>,
    statistic: &'m Statistic,
) -> ScalarId {
    let select = statement.select(
        Role::Correlated(statement.formulas[site.formula].select),
        "",
    );
    let (base, groups) = groups(statement, site, statistic, select);
    if !groups.is_empty() {
        let value = |group| statement.scalar(Scalar::Formula(group));
        let groups = groups.into_iter().map(value).collect();
        statement.require(select, Scalar::HasKeys(site.formula, site.node, groups));
    }
    subquery(statement, site, select, &base)
}

/// The SELECT of a statistic for every key, and the table that its reader joins if it has keys.
fn statistic_for_all_rows<'m>(
    statement: &mut Statement<'m>,
    site: Site<'m>,
    statistic: &'m Statistic,
) -> (SelectId, Option<TableId>) {
    let select = statement.select(Role::Named, format!("{}_totals", statistic.name));
    let (base, groups) = groups(statement, site, statistic, select);
    keep_to_filter(statement, site, select, &base);
    if groups.is_empty() {
        return (select, None);
    }
    let reader = statement.formulas[site.formula].select;
    let joined = statement.table(reader, &statistic.name, Source::Select(select), Reach::All);
    let column = |group: FormulaId| {
        let attribute = (statement.formulas[group].tree.nodes().iter()).find_map(Node::attribute);
        let name = attribute.map_or("key", |id| &statement.schema.attribute(id).name);
        let column = group_by(statement, select, Scalar::Distinct(group), name);
        statement.scalar(Scalar::Column(joined, column))
    };
    let columns = groups.into_iter().map(column).collect();
    statement.join(
        joined,
        Scalar::HasKeys(site.formula, site.node, columns),
        true,
    );
    (select, Some(joined))
}

/// A join's keys may need steps, which a subquery within an expression cannot have.
fn can_join_on_keys(statement: &Statement, site: Site) -> bool {
    let formula = &statement.formulas[site.formula];
    let is_column = |key: &NodeId| {
        let attribute = formula.tree.node(formula.tree.unwidened(*key)).attribute();
        attribute.is_some_and(|id| statement.schema.attribute(id).stored().is_some())
    };
    let keys = &formula.tree.node(site.node).operands;
    let has_steps = matches!(
        statement.selects[formula.select].role,
        Role::Result | Role::Named
    );
    has_steps || keys.iter().all(is_column)
}

/// Whether two statistics of one formula range over the same rows for the same keys.
fn has_same_rows(statement: &Statement, a: Site, b: Site) -> bool {
    let tree = statement.formulas[a.formula].tree;
    let [keys, others] = [a, b].map(|site| &tree.node(site.node).operands);
    let (Some(x), Some(y)) = (&a.aggregate.statistic, &b.aggregate.statistic) else {
        return false;
    };
    x.name == y.name
        && (x.groups.iter().zip(&y.groups)).all(|(a, b)| a.is_same(b))
        && (keys.iter().zip(others)).all(|(a, b)| tree.matches(*a, tree, *b))
        && match (&a.aggregate.filter, &b.aggregate.filter) {
            (Some(a), Some(b)) => a.is_same(b),
            (a, b) => a.is_none() && b.is_none(),
        }
}
