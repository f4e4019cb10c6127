//! Spells a formula, a node at a time.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::parts::{self, Trail};
use super::spelling::{Spelling, UNSPELT};
use super::{lazy, scalar, window};
use crate::builtins::{Behaviour, Op, operator};
use crate::check::{Kind, Node, NodeId};
use crate::diagnostic::{Code, Diagnostic};
use crate::plan::{FormulaId, Scalar, ScalarId};
use crate::sql::expression::template::Context;
use crate::sql::expression::term::{TermId, Terms};
use crate::sql::expression::{Speller, operation, parameter};

/// A formula's term. Rows reach it only if the conditions `earlier` hold.
pub(super) fn term(cx: &mut Spelling, id: FormulaId, earlier: &[TermId]) -> TermId {
    if cx.formulas[id][0] == UNSPELT {
        // What the dialect has said so far is about whatever asked for this formula.
        let notes = std::mem::take(&mut cx.out.sql.notes);
        let mut term = nodes(cx, id, earlier);
        let formula = &cx.statement.formulas[id];
        let root = formula.tree.node(formula.root()).op();
        if !formula.usage.test && !matches!(root, Some(Op::Parameter { .. })) {
            term = parameter::typed(&mut cx.out.sql, term);
        }
        if let Some(table) = formula.guard {
            term = scalar::where_present(cx, table, id, term);
        }
        cx.formulas[id] = [parts::shared(cx, id, term), term];
        cx.out.sql.notes = notes;
    }
    cx.formulas[id][0]
}

fn nodes(cx: &mut Spelling, id: FormulaId, earlier: &[TermId]) -> TermId {
    let formula = &cx.statement.formulas[id];
    let mut trail = Trail {
        id,
        formula,
        earlier,
        terms: SmallVec::from_elem(0, formula.root() as usize + 1),
        parents: Vec::new(),
    };
    let mut links = formula.links.iter();
    for number in 0..formula.size() {
        let (at, node) = formula.node(number);
        trail.terms[at as usize] = match &node.kind {
            Kind::Constant(value) => cx.out.sql.constant(Cow::Borrowed(value), node.facts.ty),
            Kind::Op(op) => operation(cx, *op, node, &mut trail),
            _ => links
                .next()
                .map_or(0, |link| read(cx, (id, at), *link, &trail)),
        };
        if node.facts.ty.scale() > cx.out.sql.settings().max_scale {
            refuse_scale(&mut cx.out.sql, node);
        }
        if !node.behaviours.is_empty() {
            note_behaviours(cx, node);
        }
        while let Some(note) = cx.out.sql.notes.pop() {
            (cx.out.findings).push((Some(formula.origin), note.at(node.span)));
        }
    }
    trail.terms[formula.root() as usize]
}

fn operation<'m>(cx: &mut Spelling<'_, 'm>, op: Op, node: &Node, trail: &mut Trail) -> TermId {
    let context = Context {
        semantics: cx.target.semantics,
        lazy: node.position.lazy,
        ..Context::giving(node.facts.ty).used(trail.formula.usage.at(node.position))
    };
    cx.out.truncates |= op == Op::Call(&operator::DIVIDE) && node.facts.ty.is_integer();
    let spell = |sql: &mut Speller, terms: &[TermId]| {
        sql.notes.clear();
        let term = |id: NodeId| terms[id as usize];
        match node.operands[..] {
            [a] => operation::operation(sql, op, &[term(a)], context),
            [a, b] => operation::operation(sql, op, &[term(a), term(b)], context),
            _ => {
                let mut operands = Terms::from_slice(&node.operands);
                operands.iter_mut().for_each(|id| *id = term(*id));
                operation::operation(sql, op, &operands, context)
            }
        }
    };
    let mark = cx.out.sql.graph.mark();
    let mut term = spell(&mut cx.out.sql, &trail.terms);
    if parts::from_operands(cx, node, (term, mark), trail) {
        term = spell(&mut cx.out.sql, &trail.terms);
    }
    if node.position.lazy
        && cx.out.sql[term].traits.fallible
        && lazy::shield_operands(cx, node, term, trail)
    {
        term = spell(&mut cx.out.sql, &trail.terms);
    }
    term
}

fn read(cx: &mut Spelling, (id, at): (FormulaId, NodeId), link: ScalarId, trail: &Trail) -> TermId {
    let node = trail.formula.tree.node(at);
    if !node.operands.is_empty() {
        // Not every engine takes a subquery in the condition of an outer join.
        let is_joined = matches!(cx.statement.scalars[link], Scalar::Column(..));
        let mut keys: Terms =
            (node.operands.iter().map(|key| trail.terms[*key as usize])).collect();
        for key in keys.iter_mut().filter(|_| is_joined) {
            *key = parts::as_key(cx, trail.formula, *key);
        }
        cx.keys.insert((id, at), keys);
    }
    if let Scalar::Over(select, window, _) = cx.statement.scalars[link] {
        return window::read(cx, (link, select), window, trail.formula);
    }
    let value = scalar::read(cx, link, node.facts, trail.formula.usage.at(node.position));
    let (statement, nodes) = (cx.statement, trail.formula.tree.nodes());
    let is_misplaced = |select| {
        statement.outers(select).next().is_some()
            || nodes.iter().any(|node| node.facts.ty.is_list())
    };
    match statement.scalars[link] {
        // None may stand in a function of a list, nor a correlated one in an aggregate, a window or a sort.
        Scalar::Subquery(select)
            if cx.out.sql.settings().plain_subqueries && is_misplaced(select) =>
        {
            parts::as_key(cx, trail.formula, value)
        }
        _ => value,
    }
}

#[inline(never)]
fn refuse_scale(sql: &mut Speller, node: &Node) {
    let most = sql.settings().max_scale;
    sql.refuse(
        &format!("cannot hold a Decimal with more than {most} digits after the point"),
        "round it to fewer",
        node.facts.ty,
    );
}

#[inline(never)]
fn note_behaviours(cx: &mut Spelling, node: &Node) {
    let (sql, dialect) = (&mut cx.out.sql, cx.target.dialect);
    sql.behaviours |= node.behaviours;
    let remedies = [
        (Behaviour::CaseMapping, "engines agree on ASCII text only"),
        (
            Behaviour::DoubleText,
            "`number.format(x, digits)` gives the same text on every engine",
        ),
    ];
    for (behaviour, help) in remedies {
        if node.behaviours.contains(behaviour) {
            let does = dialect.describe(behaviour).unwrap_or("has its own way");
            let warning = Diagnostic::new(Code::EngineDiffers, format!("{dialect} {does}"));
            sql.notes.push(warning.with_help(help));
        }
    }
}
