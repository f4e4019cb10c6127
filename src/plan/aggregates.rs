//! Gives each aggregate a SELECT to be computed in. In a statement, that is one pass for all outer
//! rows, which joins its totals to them. In a lone expression, it is a subquery for each row.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::formula::{Base, Formula, FormulaId, Usage};
use super::reductions::{Asked, Rows, is_plain_name};
use super::scalar::Scalar;
use super::tree::{MAIN, Reach, Role, ScalarId, SelectId, Source, Statement, TableId};
use crate::check::{Aggregate, Node, NodeId, Path, Statistic};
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
    rows: Rows,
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
}

impl<'m> Aggregates<'m> {
    /// Where an aggregate's value comes from.
    pub(super) fn link(&mut self, statement: &mut Statement<'m>, site: Site<'m>) -> ScalarId {
        let is_lone = statement.is_lone();
        match &site.aggregate.statistic {
            Some(statistic) if is_lone || !can_join_on_keys(statement, site) => {
                statistic_for_each_row(statement, site, statistic)
            }
            Some(statistic) => self.statistic(statement, site, statistic),
            None if site.aggregate.of_group => self.of_group(statement, site),
            None if is_lone => for_each_row(statement, site),
            None => self.over_path(statement, site),
        }
    }

    /// Joins the statistics last, since their keys may come from any other table.
    pub(super) fn finish(mut self, statement: &mut Statement) {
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

    fn of_group(&mut self, statement: &mut Statement<'m>, site: Site<'m>) -> ScalarId {
        let mut totals = statement.totals.iter();
        if let Some((_, known)) = totals.find(|(known, _)| known.matches(site.aggregate)) {
            return *known;
        }
        let base = statement.formulas[site.formula].base.clone();
        let reduction = statement.reduction_over(site.asked(statement), MAIN, &base, true);
        let scalar = statement.scalar(Scalar::Reduce(reduction));
        statement.totals.push((site.aggregate, scalar));
        scalar
    }

    fn over_path(&mut self, statement: &mut Statement<'m>, site: Site<'m>) -> ScalarId {
        let (path, mut outer) = (
            site.aggregate.rows.as_slice(),
            statement.formulas[site.formula].base.tables[0],
        );
        // The totals belong to the last row on the way that the aggregate needs.
        let reached = site.aggregate.steps_followed(site.aggregate.trees());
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
            if site.aggregate.reducer.is_basic() {
                warn_of_no_key(statement, site, outer);
            }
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
        let (rest, repeats) = (&path[start..], repeats_rows(statement, site));
        let totals = match repeats {
            true => totals(statement, outer, rest, reads_outer, Some(site)),
            false => (self.totals.entry((outer, rest, reads_outer)))
                .or_insert_with(|| totals(statement, outer, rest, reads_outer, None))
                .clone(),
        };
        let skipped = std::iter::repeat_n(outer, path.len() + 1 - totals.tables.len());
        let base = Base {
            tables: skipped.chain(totals.tables.iter().copied()).collect(),
            path: Path::from_slice(path),
        };
        let asked = site.asked(statement);
        if repeats {
            statement.keep_to_filter(asked, totals.rows.select, &base);
        }
        let column = statement.total(asked, totals.rows, &base, !repeats);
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
        let column = statement.total(site.asked(statement), Rows::of(select), &base, false);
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
            let table = self.follow(select, from, *hop, false);
            // A filter that is carried here may take the same step.
            if self.tables[from].select == select && !self.relationship(from, *hop).many {
                self.joins.insert((from, *hop), table);
            }
            from = table;
            table
        };
        path.iter().map(step).collect()
    }
}

impl<'m> Site<'m> {
    fn asked(self, statement: &Statement<'m>) -> Asked<'m> {
        let formula = &statement.formulas[self.formula];
        let name = (formula.name).filter(|name| formula.attribute.is_some() || is_plain_name(name));
        Asked::new(
            formula.tree,
            self.node,
            self.aggregate,
            formula.origin,
            name,
        )
    }
}

/// Whether a measure's path may reach one of its rows twice, from one outer row.
fn repeats_rows(statement: &Statement, site: Site) -> bool {
    let outer = statement.formulas[site.formula].base.tables[0];
    matches!(statement.tables[outer].source, Source::Entity(entity)
        if site.aggregate.is_measure && statement.schema.repeats_rows(entity, &site.aggregate.rows))
}

fn reaches_one_known_row(statement: &Statement, from: TableId, hop: u32) -> bool {
    let relationship = statement.relationship(from, hop);
    let target = &statement.schema.entities[relationship.target];
    !relationship.many && target.identity().is_some()
}

fn warn_of_no_key(statement: &mut Statement, site: Site, outer: TableId) {
    let formula = &statement.formulas[site.formula];
    let message = "this aggregate uses the outer row, so it runs once for each";
    let entity = statement
        .entity(outer)
        .map_or("", |entity| entity.shown_name());
    let warning = Diagnostic::new(Code::Correlated, message)
        .at(formula.tree.node(site.node).span)
        .with_help(format!(
            "declare a \"key\" for `{entity}`, and it takes one pass"
        ));
    statement.findings.push((formula.origin, warning));
}

/// Totals that read the outer row are grouped by its key. Others need no copy of its table, and are
/// grouped by the columns that would have been joined to it. Those of `once` take no row twice.
fn totals<'m>(
    statement: &mut Statement<'m>,
    outer: TableId,
    path: &[u32],
    reads_outer: bool,
    once: Option<Site<'m>>,
) -> Totals {
    let grouped = statement.select(Role::Named, "");
    let select = once.map_or(grouped, |_| statement.select(Role::Named, ""));
    let mut tables: SmallVec<[TableId; 2]> = SmallVec::new();
    tables.extend(reads_outer.then(|| statement.copy(select, outer)));
    tables.extend(statement.chain(select, tables.first().copied().unwrap_or(outer), path));
    let (first, hint) = (tables[0], statement.tables[tables[tables.len() - 1]].hint);
    statement.selects[grouped].name = format!("{hint}_totals").into();
    let reader = statement.tables[outer].select;
    let joined = statement.table(reader, hint, Source::Select(grouped), Reach::Totals(outer));

    let key = statement.entity(outer).and_then(|entity| entity.identity());
    let on: Vec<(usize, usize)> = match key.filter(|_| reads_outer) {
        Some(key) => key.iter().map(|part| (*part, *part)).collect(),
        None => statement.relationship(outer, path[0]).on.clone(),
    };
    let pair = |(own, far): (usize, usize)| {
        let name = (statement.entity(first)).map_or("", |entity| &entity.attributes[far].name);
        let column = statement.group_by(select, Scalar::TotalsKey(first, far), name);
        [Scalar::Column(joined, column), Scalar::Stored(outer, own)].map(|at| statement.scalar(at))
    };
    let pairs = on.into_iter().map(pair).collect();
    statement.join(joined, Scalar::Equal(pairs), true);
    let rows = match once {
        Some(site) => statement.each_once(
            site.asked(statement),
            [select, grouped],
            tables[tables.len() - 1],
        ),
        None => Rows::of(select),
    };
    Totals {
        rows,
        joined,
        tables,
    }
}

/// A subquery of an aggregate's one value.
fn subquery<'m>(
    statement: &mut Statement<'m>,
    site: Site<'m>,
    select: SelectId,
    base: &Base,
) -> ScalarId {
    let asked = site.asked(statement);
    statement.total(asked, Rows::of(select), base, false);
    statement.keep_to_filter(asked, select, base);
    statement.scalar(Scalar::Subquery(select))
}

fn for_each_row<'m>(statement: &mut Statement<'m>, site: Site<'m>) -> ScalarId {
    if !site.aggregate.reducer.is_basic() || repeats_rows(statement, site) {
        let outer = statement.formulas[site.formula].base.tables[0];
        statement.needs_steps = true;
        statement.refuse_for_no_key(site.asked(statement), outer);
    }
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
    let (base, reader) = (Base::of(table), &statement.formulas[site.formula]);
    let (origin, outer) = (reader.origin, statement.tables.get(reader.base.tables[0]));
    statement.tables[table].shift = outer.and_then(|outer| outer.shift);
    let group = |tree| {
        statement.formula(Formula::new(
            tree,
            origin,
            select,
            base.clone(),
            Usage::VALUE,
        ))
    };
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
    statement.keep_to_filter(site.asked(statement), select, &base);
    if groups.is_empty() {
        return (select, None);
    }
    let reader = statement.formulas[site.formula].select;
    let joined = statement.table(reader, &statistic.name, Source::Select(select), Reach::All);
    let column = |group: FormulaId| {
        let attribute = (statement.formulas[group].tree.nodes().iter()).find_map(Node::attribute);
        let name = attribute.map_or("key", |id| &statement.schema.attribute(id).name);
        let column = statement.group_by(select, Scalar::Distinct(group), name);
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
