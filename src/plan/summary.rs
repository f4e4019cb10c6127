//! Lays out a summary whose groups come from a subquery. Aggregates that range over other rows, or
//! that have other keys, each get a branch: a grouped SELECT of its own, joined to the groups by their
//! keys. So no join ever multiplies another aggregate's rows.

use std::sync::LazyLock;

use smallvec::SmallVec;

use super::formula::{Base, Formula, Usage};
use super::reductions::{Asked, Rows, is_plain_name};
use super::scalar::{Reduction, Scalar};
use super::tree::{MAIN, ROOT, Reach, Role, ScalarId, SelectId, Source, Statement, TableId};
use crate::builtins::Reducer;
use crate::check::{Aggregate, Kind, Origin, Path, Query, Shift, Tree, shared_steps};
use crate::diagnostic::Span;

/// What makes a SELECT with no keys give one row, if it has no other aggregate.
static COUNT: LazyLock<Aggregate> = LazyLock::new(|| Aggregate::new(Reducer::Count, Path::new()));

/// What the aggregates of one branch have in common.
#[derive(Clone)]
struct Grain<'m> {
    rows: &'m [u32],
    /// Which of the summary's keys it has.
    keys: Vec<usize>,
    shift: Option<&'m Shift>,
    /// Whether its joins may give a row twice in one group. Its aggregates then have one filter too.
    repeats: bool,
    filter: Option<&'m Tree>,
}

#[derive(Clone)]
struct Branch<'m> {
    grain: Grain<'m>,
    rows: Rows,
    base: Base,
    /// The tables by which the result reads it, each with the shift that moves its keys.
    joined: Vec<(Option<&'m Shift>, TableId)>,
}

struct Summary<'s, 'm> {
    statement: &'s mut Statement<'m>,
    query: &'m Query,
    entity: usize,
    /// The first has a row for each group.
    branches: Vec<Branch<'m>>,
    /// The SELECTs that add up a branch's groups, each with that branch, its keys, and its table in
    /// the result.
    roll_ups: Vec<(usize, Vec<usize>, SelectId, TableId)>,
    /// Whether the main SELECT alone computes all, so that nothing is joined by its keys.
    is_plain: bool,
}

/// Whether one SELECT over the entity's rows has a summary's groups and all its aggregates.
pub(super) fn is_plain(query: &Query) -> bool {
    let is_own = |aggregate: &Aggregate| {
        aggregate.rows.is_empty() && aggregate.kept_keys.is_none() && aggregate.shift.is_none()
    };
    query.keys.iter().all(|key| key.tree.key_rows().is_empty())
        && (query.outputs().flat_map(|item| item.tree.aggregates())).all(|(_, own)| is_own(own))
}

/// Gives the SELECT that reads the groups. The keys are its first table's first columns.
pub(super) fn lay_out<'m>(
    statement: &mut Statement<'m>,
    query: &'m Query,
    entity: usize,
) -> SelectId {
    statement.result = statement.select(Role::Result, "");
    let mut summary = Summary {
        statement,
        query,
        entity,
        branches: Vec::new(),
        roll_ups: Vec::new(),
        is_plain: is_plain(query),
    };
    let mut all = asked(query);
    if all.is_empty() && query.keys.is_empty() {
        all.push(counting());
    }
    summary.start(&all);
    for asked in all {
        let mut known = summary.statement.totals.iter();
        if !known.any(|(known, _)| known.matches(asked.aggregate)) {
            let scalar = summary.link(asked);
            summary.statement.totals.push((asked.aggregate, scalar));
        }
    }
    statement.result
}

fn counting() -> Asked<'static> {
    Asked {
        aggregate: &COUNT,
        origin: Origin::Given(0),
        span: Span::default(),
        name: None,
    }
}

fn asked(query: &Query) -> Vec<Asked<'_>> {
    let mut all = Vec::new();
    for item in query.outputs() {
        for tree in item.tree.with_inner_trees() {
            let name = Some(&*item.name)
                .filter(|name| is_plain_name(name) && std::ptr::eq(tree, &item.tree));
            for (id, node) in (0..).zip(tree.nodes()) {
                if let Kind::Aggregate(aggregate) = &node.kind {
                    all.push(Asked::new(tree, id, aggregate, item.origin, name));
                }
            }
        }
    }
    all
}

impl Grain<'_> {
    fn is_same(&self, other: &Self) -> bool {
        (self.rows, &self.keys, self.shift) == (other.rows, &other.keys, other.shift)
            && match (self.filter, other.filter) {
                (Some(a), Some(b)) => a.is_same(b),
                (a, b) => a.is_none() && b.is_none(),
            }
    }
}

impl<'m> Summary<'_, 'm> {
    fn all_keys(&self) -> Vec<usize> {
        (0..self.query.keys.len()).collect()
    }

    fn grain(&self, aggregate: &'m Aggregate, keys: Vec<usize>) -> Grain<'m> {
        let (rows, key_rows) = (&aggregate.rows[..], self.query.key_rows(&keys));
        let repeats = shared_steps(rows, key_rows) < key_rows.len()
            || self.statement.schema.merging_steps(self.entity, rows) > 0;
        Grain {
            rows,
            keys,
            shift: (aggregate.shift.as_ref()).filter(|shift| shift.moves.is_none()),
            repeats,
            filter: aggregate.filter.as_ref().filter(|_| repeats),
        }
    }

    /// The grain to compute an aggregate at. A `total` that can be had from the groups' own results
    /// has theirs.
    fn grain_for(&self, aggregate: &'m Aggregate) -> Grain<'m> {
        let own = self.grain(aggregate, aggregate.keys(self.query.keys.len()));
        let finer = self.grain(aggregate, self.all_keys());
        let adds_up =
            aggregate.reducer.of_parts().is_some() && !finer.repeats && aggregate.shift.is_none();
        let has_same_rows = self.query.key_rows(&own.keys) == self.query.key_rows(&finer.keys);
        if adds_up && has_same_rows { finer } else { own }
    }

    /// Makes the main SELECT the branch that has every group, and that serves an aggregate if any can.
    fn start(&mut self, all: &[Asked<'m>]) {
        let (keys, query) = (self.all_keys(), self.query);
        let key_rows = query.key_rows(&keys);
        // Its joins can keep the rows that reach none of its own, unless the keys' joins would change.
        let has_every_group = |grain: &Grain| {
            let (schema, shared) = (self.statement.schema, shared_steps(grain.rows, key_rows));
            let mut rest = schema.hops(self.entity, grain.rows).skip(shared);
            let is_whole = grain.keys == keys && grain.shift.is_none() && grain.filter.is_none();
            keys.is_empty() || (is_whole && rest.all(|(_, hop)| !hop.many))
        };
        let mut grains = all
            .iter()
            .map(|asked| (*asked, self.grain_for(asked.aggregate)));
        let (asked, grain) = grains
            .find(|(_, grain)| has_every_group(grain))
            .unwrap_or_else(|| {
                let grain = Grain {
                    rows: key_rows,
                    repeats: false,
                    ..self.grain(&COUNT, keys.clone())
                };
                (counting(), grain)
            });
        self.statement.selects[MAIN].role = Role::Named;
        self.add_branch(asked, grain, MAIN, ROOT);
        let grouped = self.branches[0].rows.grouped(self.statement);
        self.statement.selects[grouped].name = "groups".into();
        let result = self.statement.result;
        let groups = self
            .statement
            .table(result, "groups", Source::Select(grouped), Reach::All);
        self.branches[0].joined.push((None, groups));
    }

    /// Where the result reads an aggregate.
    fn link(&mut self, asked: Asked<'m>) -> ScalarId {
        let grain = self.grain_for(asked.aggregate);
        let is_same =
            |known: &Branch| known.grain.is_same(&grain) && known.grain.repeats == grain.repeats;
        let index = self.branches.iter().position(is_same).unwrap_or_else(|| {
            let select = self.statement.select(Role::Named, "");
            let (hint, source) = (
                self.statement.tables[ROOT].hint,
                Source::Entity(self.entity),
            );
            let root = self.statement.table(select, hint, source, Reach::All);
            self.add_branch(asked, grain.clone(), select, root)
        });
        let Branch {
            rows, base, joined, ..
        } = self.branches[index].clone();
        let column = self.statement.total(asked, rows, &base, !grain.repeats);
        let keys = asked.aggregate.keys(self.query.keys.len());
        if keys != grain.keys {
            return self.roll_up(asked, (index, column), keys);
        }
        let shift = (asked.aggregate.shift.as_ref()).filter(|shift| shift.moves.is_some());
        let known = joined.iter().find(|(known, _)| *known == shift);
        let joined = known.map(|(_, table)| *table).unwrap_or_else(|| {
            let table = self.join(rows.grouped(self.statement), &keys, shift);
            self.branches[index].joined.push((shift, table));
            table
        });
        self.statement.scalar(Scalar::Column(joined, column))
    }

    /// Joins a SELECT whose first columns are these keys to the groups. One with none has one row.
    fn join(&mut self, select: SelectId, keys: &[usize], shift: Option<&'m Shift>) -> TableId {
        let (result, statement) = (self.statement.result, &mut *self.statement);
        let hint = shift.map_or("totals", |_| "earlier");
        let table = statement.table(result, hint, Source::Select(select), Reach::All);
        let groups = statement.selects[result].from[0];
        let pair = |(place, key): (usize, &usize)| {
            let mut own = statement.scalar(Scalar::Column(groups, *key));
            if let Some(
                shift @ Shift {
                    moves: Some(moves), ..
                },
            ) = shift
            {
                own = statement.scalar(Scalar::MovedBack(own, shift, moves[place]));
            }
            [statement.scalar(Scalar::Column(table, place)), own]
        };
        let pairs = keys.iter().enumerate().map(pair).collect();
        statement.join(table, Scalar::Same(pairs), !keys.is_empty());
        table
    }

    /// Combines a column of a branch over the groups that share some keys.
    fn roll_up(
        &mut self,
        asked: Asked<'m>,
        (branch, column): (usize, usize),
        keys: Vec<usize>,
    ) -> ScalarId {
        let known = (self.roll_ups.iter()).find(|known| (known.0, &known.1) == (branch, &keys));
        let known = known.map(|known| (known.2, known.3));
        let (select, joined) = known.unwrap_or_else(|| {
            let statement = &mut *self.statement;
            let finer = self.branches[branch].rows.grouped(statement);
            let select = statement.select(Role::Named, "totals");
            statement.with.push(select);
            let table = statement.table(select, "groups", Source::Select(finer), Reach::All);
            for &key in &keys {
                let name = statement.selects[finer].columns[key].name.clone();
                statement.group_by(select, Scalar::Column(table, key), name);
            }
            let joined = self.join(select, &keys, None);
            self.roll_ups.push((branch, keys, select, joined));
            (select, joined)
        });
        let (statement, aggregate) = (&mut *self.statement, asked.aggregate);
        let part = statement.scalar(Scalar::Column(statement.selects[select].from[0], column));
        let reduction = Reduction {
            aggregate,
            reducer: aggregate.reducer.of_parts().unwrap_or(aggregate.reducer),
            select,
            operands: SmallVec::from_slice(&[part]),
            filter: None,
            rows: None,
        };
        let column = statement.column(
            select,
            Scalar::Reduce(reduction),
            statement.total_name(asked),
        );
        statement.scalar(Scalar::Column(joined, column))
    }

    /// Fills a SELECT that has only the entity's table, and gives its place among the branches.
    fn add_branch(
        &mut self,
        asked: Asked<'m>,
        grain: Grain<'m>,
        select: SelectId,
        root: TableId,
    ) -> usize {
        self.statement.tables[root].shift = grain.shift;
        let key_base = self.key_tables(root, &grain.keys);
        let has_every_group = select == MAIN && !grain.keys.is_empty();
        let base = self.row_tables(&key_base, grain.rows, has_every_group);
        for &index in &grain.keys {
            self.add_key(index, select, &key_base);
        }
        let statement = &mut *self.statement;
        if let Some(filter) = &self.query.filter {
            statement.filter_by(filter, select, root);
        }
        if let Some(shift) = grain.shift {
            statement.spread_over_days(select, &key_base, shift);
        }
        let last = base.tables[base.tables.len() - 1];
        let stem = match grain.shift {
            Some(_) => "earlier",
            None => statement.tables[last].hint,
        };
        statement.with.push(select);
        let mut rows = Rows::of(select);
        if grain.repeats {
            let grouped = statement.select(Role::Named, "");
            statement.with.push(grouped);
            statement.keep_to_filter(asked, select, &base);
            rows = statement.each_once(asked, [select, grouped], last);
        }
        let grouped = rows.grouped(statement);
        statement.selects[grouped].name = format!("{stem}_totals").into();
        self.branches.push(Branch {
            grain,
            rows,
            base,
            joined: Vec::new(),
        });
        self.branches.len() - 1
    }

    fn add_key(&mut self, index: usize, select: SelectId, base: &Base) {
        let (statement, query) = (&mut *self.statement, self.query);
        let key = &query.keys[index];
        let shown = (query.columns.iter()).find(|item| item.tree.group_key() == Some(index));
        let name = Some(&*shown.unwrap_or(key).name).filter(|name| is_plain_name(name));
        let name = name.unwrap_or("key");
        if self.is_plain {
            statement.add_key(query, index);
            statement.column(select, Scalar::Key(index), name);
            return;
        }
        let steps = key.tree.key_rows().len();
        // It follows any later to-one steps itself, and so knows that they may reach no row.
        let own = Base {
            tables: SmallVec::from_slice(&base.tables[..=steps]),
            path: Path::from_slice(key.tree.key_rows()),
        };
        let mut formula = Formula::new(&key.tree, key.origin, select, own, Usage::VALUE);
        formula.guard = (steps > 0).then(|| base.tables[steps]);
        let formula = statement.formula(formula.named(&key.name));
        statement.group_by(select, Scalar::Distinct(formula), name);
    }

    /// Joins the path of some keys, keeping the rows that reach nothing. Between the path of one key
    /// and that of the next, either all steps have a row or none has.
    fn key_tables(&mut self, root: TableId, keys: &[usize]) -> Base {
        let (statement, query) = (&mut *self.statement, self.query);
        let (mut base, mut is_nested) = (Base::of(root), false);
        for &hop in query.key_rows(keys) {
            let from = base.tables[base.path.len()];
            let is_many = statement.relationship(from, hop).many;
            let table = match is_many {
                true => statement.follow(statement.tables[root].select, from, hop, true),
                false => statement.joined(from, hop),
            };
            if let Some(join) = &mut statement.tables[table].join {
                join.is_nested = is_nested;
            }
            base.tables.push(table);
            base.path.push(hop);
            let ends_here = |key: &usize| query.keys[*key].tree.key_rows().len() == base.path.len();
            is_nested = (is_nested || is_many) && !keys.iter().any(ends_here);
        }
        base
    }

    /// Joins what the keys have not of the path to an aggregate's rows. Unless the branch must have
    /// every group, only those rows are left.
    fn row_tables(&mut self, keys: &Base, rows: &[u32], has_every_group: bool) -> Base {
        let (statement, shared) = (&mut *self.statement, keys.shared(rows));
        let mut tables = SmallVec::<[TableId; 2]>::from_slice(&keys.tables[..=shared]);
        for &hop in &rows[shared..] {
            let from = tables[tables.len() - 1];
            tables.push(match statement.relationship(from, hop).many {
                true => statement.follow(statement.tables[from].select, from, hop, false),
                false => statement.joined(from, hop),
            });
        }
        for table in tables.iter().filter(|_| !has_every_group) {
            if let Some(join) = &mut statement.tables[*table].join {
                join.is_optional = false;
            }
        }
        let path = Path::from_slice(rows);
        Base { tables, path }
    }
}
