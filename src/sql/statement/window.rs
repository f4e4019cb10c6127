//! Places a window among the steps of its SELECT: after the filter, and before a late condition.

use super::spelling::Spelling;
use super::{formula, parts, scalar};
use crate::builtins::{Op, operator};
use crate::check::{Node, Window};
use crate::plan::{Formula, FormulaId, Scalar, ScalarId, SelectId};
use crate::sql::expression::term::{Shape, TermId};
use crate::sql::expression::{logic, window};

pub(super) fn call(
    cx: &mut Spelling,
    select: SelectId,
    own: &Window,
    operands: &[ScalarId],
) -> TermId {
    let operands = scalar::terms(cx, operands);
    let call = window::call(&mut cx.out.sql, own, &operands);
    let weight = |scalar: &Scalar| match scalar {
        Scalar::Over(within, window, _) if *within == select => window::weight(&cx.out.sql, window),
        _ => 0,
    };
    let most = cx.out.sql.settings().max_windows;
    match most < cx.statement.scalars.len()
        && cx.statement.scalars.iter().map(weight).sum::<usize>() > most
    {
        true => in_step(
            cx,
            select,
            (call, window::weight(&cx.out.sql, own)),
            own.function.name(),
        ),
        false => scalar::after_filter(cx, select, call),
    }
}

/// A part for a term with so many window functions, in the first step that has room for them.
pub(super) fn in_step<'m>(
    cx: &mut Spelling<'_, 'm>,
    select: SelectId,
    (call, weight): (TermId, usize),
    name: &'m str,
) -> TermId {
    let call = scalar::after_filter(cx, select, call);
    let mut stage = cx.out.sql[call].extent.stage;
    loop {
        let taken = cx.windows.entry((select, stage)).or_default();
        if *taken == 0 || *taken + weight <= cx.out.sql.settings().max_windows {
            *taken += weight;
            break;
        }
        stage += 1;
    }
    let call = scalar::at_stage(cx, call, stage);
    parts::hoist(cx, select, call, name)
}

/// The value of the window `id`, for a formula of its own SELECT. It stands in a column only if no
/// more than arithmetic is done with it, and nothing is filtered after it. Otherwise it is a part.
pub(super) fn read(
    cx: &mut Spelling,
    (id, select): (ScalarId, SelectId),
    own: &Window,
    reader: &Formula,
) -> TermId {
    let (statement, value) = (cx.statement, scalar::term(cx, id));
    let is_arithmetic = |op| {
        op == Op::Widen
            || matches!(op, Op::Call(builtin) if operator::ARITHMETIC.contains(&builtin))
    };
    let mut filter = statement.selects[select].filter.iter();
    let stands = reader.name.is_some()
        && reader
            .tree
            .nodes()
            .iter()
            .filter_map(Node::op)
            .all(is_arithmetic)
        && !filter.any(|id| matches!(statement.scalars[*id], Scalar::Late(_)));
    if stands || matches!(cx.out.sql[value].shape, Shape::Input(_)) {
        return value;
    }
    cx.out.terms[id] = in_step(cx, select, (value, 0), own.function.name());
    cx.out.terms[id]
}

/// A condition that every window of its SELECT comes before. The other clauses have been spelt.
pub(super) fn late_condition(cx: &mut Spelling, id: FormulaId) -> TermId {
    let select = cx.statement.formulas[id].select;
    let earlier = scalar::conditions(cx, select);
    let condition = formula::term(cx, id, &earlier);
    let own = cx.windows.keys().filter(|(within, _)| *within == select);
    match own.map(|(_, stage)| *stage).max() {
        None => logic::only_after(&mut cx.out.sql, &earlier, condition),
        Some(stage) => scalar::at_stage(cx, condition, stage + 1),
    }
}
