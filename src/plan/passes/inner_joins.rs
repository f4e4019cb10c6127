//! Makes a join an inner one where no row without a match can be left: the filter drops it, or the
//! relationship is required.

use crate::builtins::{Form, Op, Reducer, operator};
use crate::check::{Node, NodeId};
use crate::plan::Reader;
use crate::plan::formula::{Formula, FormulaId};
use crate::plan::scalar::Scalar;
use crate::plan::tree::{Reach, ScalarId, Statement, TableId};
use crate::syntax::Comparison;

/// One inner join can show a column to be never null, and so make another inner.
const MOST_ROUNDS: usize = 4;

/// A bit for each of a statement's first tables. Later ones keep their outer joins.
type Tables = u128;

/// What a value is when one of some tables has no row.
#[derive(Clone, Copy, Default)]
struct IfMissing {
    null: Tables,
    /// It is null or false.
    untrue: Tables,
    zero: Tables,
    /// Whether it is null on no row at all.
    is_filled: bool,
}

pub(in crate::plan) fn run(statement: &mut Statement) {
    let mut dropped = 0;
    for _ in 0..MOST_ROUNDS {
        make_inner(statement, dropped);
        let optional = (0..statement.tables.len()).filter(|table| !statement.is_present(*table));
        let optional = optional.fold(0, |all, table| all | bit(table));
        if optional == 0
            || statement
                .selects
                .iter()
                .all(|select| select.filter.is_empty())
        {
            return;
        }
        dropped = dropped_when_missing(statement) & optional;
        if dropped == 0 {
            return;
        }
    }
    make_inner(statement, dropped);
}

fn bit(table: TableId) -> Tables {
    u32::try_from(table).map_or(0, |table| Tables::checked_shl(1, table).unwrap_or(0))
}

/// A table comes after the one that it is reached from.
fn make_inner(statement: &mut Statement, dropped: Tables) {
    for table in 0..statement.tables.len() {
        let hop = match statement.tables[table].reach {
            Reach::Hop(from, relationship) => Some((from, relationship)),
            _ => None,
        };
        // A view keeps an outer join, which an engine leaves out if no column of it is read.
        let is_required = hop.is_some_and(|(from, relationship)| {
            let is_whole = statement
                .definitions
                .filters
                .of(relationship.target)
                .is_none();
            relationship.required
                && is_whole
                && statement.is_present(from)
                && statement.reader == Reader::Caller
        });
        let Some(join) = &mut statement.tables[table].join else {
            continue;
        };
        join.is_optional &= !is_required && dropped & bit(table) == 0;
        let Some((from, relationship)) = hop.filter(|_| !join.is_optional) else {
            continue;
        };
        for (side, attribute) in
            (relationship.on.iter()).flat_map(|on| [(from, on.0), (table, on.1)])
        {
            let stored = statement.stored(side, attribute);
            let matched = &mut statement.tables[side].matched;
            if stored.is_some_and(|own| own.ty.is_integer() && !own.blank_is_null)
                && !matched.contains(&attribute)
            {
                matched.push(attribute);
            }
        }
    }
}

/// The tables without whose row the filter of their own SELECT is not true.
fn dropped_when_missing(statement: &Statement) -> Tables {
    let mut analysis = Analysis {
        statement,
        derived: vec![IfMissing::default(); statement.formulas.len()],
    };
    for &formula in &statement.derived {
        analysis.derived[formula] = analysis.formula(formula);
    }
    let mut dropped = 0;
    for select in &statement.selects {
        let own = select.from.iter().fold(0, |all, table| all | bit(*table));
        dropped |= own & analysis.conditions(&select.filter);
    }
    dropped
}

struct Analysis<'s, 'm> {
    statement: &'s Statement<'m>,
    /// By formula.
    derived: Vec<IfMissing>,
}

impl Analysis<'_, '_> {
    /// A table, and those of its SELECT that it is reached through.
    fn lineage(&self, table: TableId) -> Tables {
        let tables = &self.statement.tables;
        let earlier = |table: &TableId| match tables[*table].reach {
            Reach::Hop(from, _) | Reach::Totals(from) => tables[*table].join.map(|_| from),
            _ => None,
        };
        std::iter::successors(Some(table), earlier).fold(0, |all, table| all | bit(table))
    }

    fn conditions(&self, conditions: &[ScalarId]) -> Tables {
        let statement = self.statement;
        let untrue = |condition: &ScalarId| match statement.scalars[*condition] {
            Scalar::Formula(formula) => self.formula(formula).untrue,
            Scalar::Related(table) => match statement.tables[table].reach {
                Reach::Hop(from, _) => self.lineage(from),
                _ => 0,
            },
            Scalar::Exists {
                select,
                negated: false,
            } => self.conditions(&statement.selects[select].filter),
            _ => 0,
        };
        conditions.iter().map(untrue).fold(0, |all, own| all | own)
    }

    fn formula(&self, formula: FormulaId) -> IfMissing {
        let formula = &self.statement.formulas[formula];
        let mut found = vec![IfMissing::default(); formula.root() as usize + 1];
        for (id, node, link) in formula.nodes() {
            let mut own = match (link, node.op()) {
                (Some(link), _) => self.read(link),
                (_, Some(op)) => operation(formula, node, op, &found),
                _ => IfMissing::default(),
            };
            own.untrue |= own.null;
            own.is_filled |= !node.facts.nullable;
            found[id as usize] = own;
        }
        found[formula.root() as usize]
    }

    fn read(&self, link: ScalarId) -> IfMissing {
        let (statement, mut own) = (self.statement, IfMissing::default());
        match statement.scalars[link] {
            Scalar::Attribute {
                table,
                id,
                formula: None,
                ..
            } => {
                own.null = self.lineage(table);
                own.is_filled = statement.is_filled(table, id.index());
            }
            Scalar::Attribute {
                table,
                formula: Some(formula),
                is_joined,
                ..
            } => {
                own = self.derived[formula];
                own.is_filled &= statement.is_present(table);
                if is_joined {
                    own.null |= self.lineage(table);
                }
            }
            Scalar::Column(table, _) => {
                let tables = self.lineage(table);
                match statement.reduction(link).map(|total| total.reducer) {
                    Some(Reducer::Count | Reducer::CountDistinct | Reducer::Sum) => {
                        own.zero = tables
                    }
                    Some(Reducer::Any) => own.untrue = tables,
                    Some(Reducer::All | Reducer::Collect) | None => {}
                    Some(_) => own.null = tables,
                }
            }
            _ => {}
        }
        own
    }
}

fn operation(formula: &Formula, node: &Node, op: Op, found: &[IfMissing]) -> IfMissing {
    let of = |id: &NodeId| found[*id as usize];
    let operands = || node.operands.iter().map(of);
    let strict = (operands().enumerate()).filter(|(index, _)| op.is_strict_in(*index));
    let mut own = IfMissing {
        null: strict.fold(0, |all, (_, operand)| all | operand.null),
        ..IfMissing::default()
    };
    let in_all = |pick: fn(IfMissing) -> Tables| operands().map(pick).fold(!0, |a, b| a & b);
    match op {
        Op::Widen => own = of(&node.operands[0]),
        Op::And => {
            own.null = in_all(|operand| operand.null);
            own.untrue = operands().fold(0, |all, operand| all | operand.untrue);
        }
        Op::Or => {
            own.null = in_all(|operand| operand.null);
            own.untrue = in_all(|operand| operand.untrue);
        }
        Op::Call(builtin) if *builtin == operator::NOT => {
            let tested = formula.tree.node(node.operands[0]);
            if matches!(tested.op(), Some(Op::Call(test)) if test.form == Form::NullTest) {
                own.untrue = of(&tested.operands[0]).null;
            }
        }
        Op::Compare(comparison) => {
            let [a, b] = [0, 1].map(|side| node.operands[side]);
            for (comparison, own_side, other) in [(comparison, a, b), (comparison.mirrored(), b, a)]
            {
                own.untrue |= untrue(
                    comparison,
                    of(&own_side),
                    formula.tree.node(other),
                    of(&other),
                );
            }
        }
        _ => {}
    }
    own
}

/// The tables without which `value` makes a comparison with `other` false.
fn untrue(comparison: Comparison, value: IfMissing, other: &Node, of_other: IfMissing) -> Tables {
    let other = other.as_operand();
    let null_is_false = match comparison {
        Comparison::Equal => of_other.is_filled,
        Comparison::NotEqual => other.is_null(),
        _ => false,
    };
    let is_number = other.constant.is_some() && !other.is_null() && other.ty.is_number();
    let order = 0.0.partial_cmp(&other.bounds().0).filter(|_| is_number);
    let zero_is_false = order.is_some_and(|order| !comparison.holds(order));
    // Another missing table may make it null as well, and null differs from any number.
    let zero_is_false = zero_is_false && (comparison != Comparison::NotEqual || value.is_filled);
    (if null_is_false { value.null } else { 0 }) | (if zero_is_false { value.zero } else { 0 })
}
