//! Splits a SELECT into steps, each a subquery of the WITH clause that computes parts for the next.
//!
//! A part is a value that would otherwise be written twice, or nested too deeply. Only its SQL can
//! tell that, so this pass runs last, on what spelling has found.

use std::borrow::Cow;
use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::plan::scalar::{Input, Scalar};
use crate::plan::tree::{Reach, Role, ScalarId, SelectId, Source, Statement, TableId};

/// What the SQL of a statement needs computed ahead.
#[derive(Default)]
pub(crate) struct Needs<'m> {
    /// For each scalar in the clauses of a SELECT that has parts.
    pub(crate) scalars: FxHashMap<ScalarId, Need>,
    pub(crate) parts: Vec<Part<'m>>,
}

pub(crate) struct Need {
    /// How many steps must come before it.
    pub(crate) stage: u32,
    /// What it reads of its own SELECT.
    pub(crate) inputs: Vec<Input>,
}

pub(crate) struct Part<'m> {
    pub(crate) name: &'m str,
    /// Whether it is too large for the engine to repeat.
    pub(crate) is_fenced: bool,
    pub(crate) need: Need,
}

pub(crate) fn in_steps<'m>(statement: &mut Statement<'m>, needs: &Needs<'m>) {
    if needs.scalars.is_empty() {
        return;
    }
    let mut with = Vec::new();
    for select in std::mem::take(&mut statement.with) {
        with.extend(split(statement, select, needs));
        with.push(select);
    }
    let result = statement.result;
    with.extend(split(statement, result, needs));
    statement.with = with;
}

impl Statement<'_> {
    /// The scalars of every clause of a SELECT.
    pub(crate) fn clauses(&self, select: SelectId) -> impl Iterator<Item = ScalarId> {
        let select = &self.selects[select];
        let joins = select
            .from
            .iter()
            .filter_map(|table| self.tables[*table].join);
        let rest = (select.filter.iter().chain(&select.group_by)).chain(&select.order_by);
        (select.columns.iter().map(|column| column.value))
            .chain(joins.map(|join| join.on))
            .chain(rest.copied())
    }
}

/// Gives a SELECT the steps that it needs.
fn split<'m>(statement: &mut Statement<'m>, select: SelectId, needs: &Needs<'m>) -> Vec<SelectId> {
    let stage = |scalar: ScalarId| needs.scalars.get(&scalar).map_or(0, |need| need.stage);
    let last = statement.clauses(select).map(stage).max().unwrap_or(0);
    if last == 0 {
        return Vec::new();
    }
    // A condition or a join comes as early as it can.
    let own = &statement.selects[select];
    let joins = own
        .from
        .iter()
        .filter_map(|table| statement.tables[*table].join);
    let early: BTreeSet<ScalarId> = joins
        .map(|join| join.on)
        .chain(own.filter.clone())
        .collect();
    let placed = |scalar| {
        (
            scalar,
            if early.contains(&scalar) {
                stage(scalar)
            } else {
                last
            },
        )
    };
    let readers = (statement.clauses(select).map(placed))
        .filter_map(|(scalar, stage)| Some((needs.scalars.get(&scalar)?, stage)));
    let joined_at = |statement: &Statement, table: TableId| {
        statement.tables[table]
            .join
            .map_or(0, |join| stage(join.on))
    };
    let carried = carried(readers.collect(), needs, |table| {
        joined_at(statement, table)
    });

    let own = &mut statement.selects[select];
    let (tables, filter) = (
        std::mem::take(&mut own.from),
        std::mem::take(&mut own.filter),
    );
    let role = Role::Step { is_fenced: false };
    let mut steps: Vec<SelectId> = (0..last).map(|_| statement.select(role, "")).collect();
    steps.push(select);
    for (number, pair) in (1..).zip(steps.windows(2)) {
        let reach = tables
            .first()
            .map_or(Reach::All, |first| Reach::Copy(*first));
        statement.table(pair[1], "row", Source::Select(pair[0]), reach);
        statement.selects[pair[1]].stage = number;
    }
    for &table in &tables {
        let step = steps[joined_at(statement, table) as usize];
        statement.selects[step].from.push(table);
    }
    for condition in filter {
        statement.selects[steps[stage(condition) as usize]]
            .filter
            .push(condition);
    }
    for (stage, input) in carried {
        let step = steps[stage as usize];
        let name = match input {
            Input::Column(table, index) => {
                let name = statement.column_name(table, index);
                Cow::Owned(match Some(&table) == tables.first() {
                    true => name.to_owned(),
                    false => format!("{}_{name}", statement.tables[table].hint),
                })
            }
            Input::Part(part) => {
                if let Role::Step { is_fenced } = &mut statement.selects[step].role {
                    *is_fenced |= needs.parts[part].is_fenced;
                }
                Cow::Borrowed(needs.parts[part].name)
            }
        };
        statement.column(step, Scalar::Input(input), name);
    }
    steps.pop();
    steps
}

/// What is read after the step that has it, each with that step's stage.
fn carried<'n>(
    mut readers: Vec<(&'n Need, u32)>,
    needs: &'n Needs,
    joined_at: impl Fn(TableId) -> u32,
) -> BTreeSet<(u32, Input)> {
    let mut carried = BTreeSet::new();
    while let Some((need, stage)) = readers.pop() {
        for &input in &need.inputs {
            match input {
                Input::Column(table, _) if joined_at(table) < stage => {
                    carried.insert((joined_at(table), input));
                }
                Input::Column(..) => {}
                Input::Part(part) => {
                    let need = &needs.parts[part].need;
                    if carried.insert((need.stage, input)) {
                        readers.push((need, need.stage));
                    }
                }
            }
        }
    }
    carried
}
