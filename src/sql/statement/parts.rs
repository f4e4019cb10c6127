//! Finds the parts of a SELECT: the values that would be written twice, or nested too deeply, unless
//! a step computed them first.

use smallvec::SmallVec;

use super::spelling::{Spelling, UNSPELT};
use crate::builtins::Op;
use crate::check::{Node, NodeId, Tree};
use crate::plan::{self, Formula, FormulaId, Input, Need, Needs, Role, SelectId};
use crate::sql::dialect::{Level, step};
use crate::sql::expression::template::{self, Context};
use crate::sql::expression::term::{Extent, Shape, TermId, Terms, Traits};
use crate::sql::expression::{Speller, decimal, logic, parameter};

/// An operand longer than this is not written twice.
pub(super) const LONGEST_REPEATED: u32 = 250;
/// An engine that merges steps would repeat a value. It may, up to this size.
const LONGEST_MERGED: u32 = 600;
const LONGEST_CLOCK: u32 = 10_000;
/// The parser stack kept free for what a statement puts around an expression.
const STATEMENT_STACK: u32 = 14;

pub(super) struct Part<'m> {
    pub(super) term: TermId,
    select: SelectId,
    name: &'m str,
    is_fenced: bool,
}

/// A formula as far as it has been spelt.
pub(super) struct Trail<'a, 'm> {
    pub(super) id: FormulaId,
    pub(super) formula: &'a Formula<'m>,
    /// The conditions that a row must pass to reach it.
    pub(super) earlier: &'a [TermId],
    /// By node.
    pub(super) terms: SmallVec<[TermId; 16]>,
    /// By node, once any is asked for.
    pub(super) parents: Vec<NodeId>,
}

pub(super) fn has_steps(cx: &Spelling, formula: &Formula) -> bool {
    let role = cx.statement.selects[formula.select].role;
    matches!(role, Role::Result | Role::Named) && !formula.is_per_group
}

fn is_trivial(sql: &Speller, id: TermId) -> bool {
    let term = &sql[id];
    let is_scaled = term.ty().has_decimals() && sql.settings().scaled_decimals;
    let is_given = term.is_bound() && term.extent.size <= LONGEST_REPEATED;
    term.is_constant()
        || is_given
        || sql.is_bound_list(id)
        || (term.traits.column.is_some() && !is_scaled)
        || term.extent.height <= 1
}

/// Whether it is a time on a zone's clock that is the same on every row. As a part, it would not be
/// that to an index.
fn is_local_clock(sql: &Speller, id: TermId) -> bool {
    let term = &sql[id];
    term.traits.origin.is_some() && !term.traits.varies && term.extent.size <= LONGEST_CLOCK
}

/// Makes a term a part of a SELECT, and gives the term that reads it.
pub(super) fn hoist<'m>(
    cx: &mut Spelling<'_, 'm>,
    select: SelectId,
    id: TermId,
    name: &'m str,
) -> TermId {
    let sql = &mut cx.out.sql;
    let (facts, traits, extent) = (sql[id].facts, sql[id].traits, sql[id].extent);
    let is_fenced = extent.merged > LONGEST_MERGED && sql.settings().fences_steps;
    let form = if is_fenced {
        step::FENCED
    } else {
        step::SHARED
    };
    let typed = parameter::typed(sql, id);
    let term = sql.apply(form, &[typed], Context::giving(facts.ty));
    let table = cx.statement.tables.first().map_or("", |table| table.hint);
    let leaf = Extent::leaf(name.len() + table.len() + 5);
    let extent = Extent {
        stage: extent.stage + 1,
        merged: if is_fenced {
            leaf.merged
        } else {
            extent.merged
        },
        ..leaf
    };
    let shape = Shape::Input(Input::Part(cx.out.parts.len()));
    let read = sql.graph.push(shape, Level::Atom, facts, extent);
    sql[read].traits = Traits {
        varies: true,
        lenient: traits.lenient,
        collated: traits.collated,
        origin: traits.origin,
        // Merged into its reader, it may fail there. Where arms need care, a fence does not stop that.
        fallible: traits.fallible && !(is_fenced && sql.settings().idle_arm.is_empty()),
        ..traits.of_value()
    };
    cx.out.parts.push(Part {
        term,
        select,
        name,
        is_fenced,
    });
    read
}

/// The term for a formula's users: a part, if it is a derived attribute with several.
pub(super) fn shared(cx: &mut Spelling, id: FormulaId, term: TermId) -> TermId {
    let formula = &cx.statement.formulas[id];
    let Some(attribute) = formula.attribute.filter(|_| formula.uses > 1) else {
        return term;
    };
    let extent = cx.out.sql[term].extent;
    // Engines allow only so many steps, so later ones must each save more.
    let longest = match extent.stage {
        0..6 => 0,
        6..24 => LONGEST_REPEATED,
        24..64 => 8 * LONGEST_REPEATED,
        // Past the strictest of those limits, only the size of the whole still matters.
        _ => LONGEST_REPEATED / 2,
    };
    let stays_whole =
        extent.size <= LONGEST_REPEATED && decimal::has_narrow_form(&cx.out.sql, term);
    if extent.size <= longest
        || stays_whole
        || is_trivial(&cx.out.sql, term)
        || is_local_clock(&cx.out.sql, term)
        || !has_steps(cx, formula)
    {
        return term;
    }
    let name = &cx.statement.schema.attribute(attribute).name;
    hoist(cx, formula.select, term, name)
}

/// A key of a formula's SELECT, as a part if it holds a subquery or a bound value. An engine may not
/// know either for the same one when it is written again.
pub(super) fn as_key(cx: &mut Spelling, formula: &Formula, key: TermId) -> TermId {
    let traits = cx.out.sql[key].traits;
    match (traits.subquery || traits.bound) && has_steps(cx, formula) {
        true => hoist(cx, formula.select, key, "key"),
        false => key,
    }
}

/// Makes parts of the operands that `result`, made since `mark`, repeats or holds too deeply. Says
/// whether the node must be spelt again.
#[inline]
pub(super) fn from_operands(
    cx: &mut Spelling,
    node: &Node,
    (result, mark): (TermId, TermId),
    trail: &mut Trail,
) -> bool {
    let (extent, settings) = (cx.out.sql[result].extent, cx.out.sql.settings());
    let too_deep = extent.stack + STATEMENT_STACK > settings.max_stack;
    let too_high = extent.height > settings.max_height / 2;
    let is_large = too_deep || too_high || extent.size > 2 * LONGEST_REPEATED;
    if !is_large || !has_steps(cx, trail.formula) {
        return false;
    }
    let repeated = cx.out.sql.graph.repeated(result, mark);
    let is_repeated = |id: TermId| repeated.binary_search(&id).is_ok();
    let mut changed = false;
    for &operand in &node.operands {
        let (sql, term) = (&mut cx.out.sql, trail.terms[operand as usize]);
        let own = sql[term].extent;
        let is_wasteful = own.size > LONGEST_REPEATED * (1 + own.stage / 4)
            && !is_local_clock(sql, term)
            && (is_repeated(term) || sql[term].traits.integer.is_some_and(is_repeated));
        let is_deep = (too_deep && 4 * own.stack > extent.stack)
            || (too_high && 4 * own.height > extent.height);
        if (is_wasteful || is_deep) && !is_trivial(sql, term) {
            let guarded = where_reached(sql, operand, trail);
            let part = hoist(cx, trail.formula.select, guarded, "part");
            cx.out.sql[part].facts = cx.out.sql[term].facts;
            trail.terms[operand as usize] = part;
            changed = true;
        }
    }
    changed
}

/// A node's term, made null on the rows that do not reach it, if it could fail on those. A step
/// computes its parts for every row.
fn where_reached(sql: &mut Speller, mut node: NodeId, trail: &mut Trail) -> TermId {
    let (formula, terms) = (trail.formula, &trail.terms);
    let mut term = terms[node as usize];
    if !sql[term].traits.fallible {
        return term;
    }
    while node != formula.root() && formula.tree.node(node).position.lazy {
        if trail.parents.is_empty() {
            trail.parents = parents_of(formula.tree);
        }
        let child = node;
        node = trail.parents[child as usize];
        let parent = formula.tree.node(node);
        let before = parent.operands.split(|operand| *operand == child).next();
        let before = before.unwrap_or_default();
        let term_of = |operand: &NodeId| terms[*operand as usize];
        let (skips, taken): (Terms, _) = match parent.op() {
            Some(op @ (Op::And | Op::Or)) => {
                let usage = formula.usage.at(parent.position);
                let decides = |id| logic::decides(sql, op == Op::Or, term_of(id), usage);
                (before.iter().map(decides).collect(), None)
            }
            Some(Op::Case) => {
                let (arms, taken) = before.as_chunks::<2>();
                let skips = arms.iter().map(|[condition, _]| term_of(condition));
                (skips.collect(), taken.first().map(term_of))
            }
            _ => continue,
        };
        let null = sql.null(sql[term].ty());
        let mut arms: Terms = skips.into_iter().flat_map(|skip| [skip, null]).collect();
        arms.extend(taken.into_iter().chain([term]));
        if arms.len() > 1 {
            term = template::case(sql, &arms);
        }
    }
    logic::only_after(sql, trail.earlier, term)
}

fn parents_of(tree: &Tree) -> Vec<NodeId> {
    let mut parents = vec![0; tree.nodes().len()];
    for (parent, node) in tree.nodes().iter().enumerate() {
        for operand in &node.operands {
            parents[*operand as usize] = parent as NodeId;
        }
    }
    parents
}

/// What each clause of the SELECTs that have parts reads, and what each part does.
pub(super) fn needs<'m>(cx: &Spelling<'_, 'm>) -> Needs<'m> {
    let (statement, out) = (cx.statement, &cx.out);
    if out.parts.is_empty() {
        return Needs::default();
    }
    let need = |select: SelectId, term: TermId| {
        let is_own = |input: &Input| match input {
            Input::Column(table, _) => statement.tables[*table].select == select,
            Input::Part(_) => true,
        };
        let inputs = out.sql.graph.inputs(term).map(|(input, _)| input);
        Need {
            stage: out.sql[term].extent.stage,
            inputs: inputs.filter(is_own).collect(),
        }
    };
    let mut selects: Vec<SelectId> = out.parts.iter().map(|part| part.select).collect();
    selects.sort_unstable();
    selects.dedup();
    let mut needs = Needs::default();
    for select in selects {
        let spelt = statement
            .clauses(select)
            .filter(|id| out.terms[*id] != UNSPELT);
        (needs.scalars).extend(spelt.map(|id| (id, need(select, out.terms[id]))));
    }
    needs.parts.extend(out.parts.iter().map(|part| plan::Part {
        name: part.name,
        is_fenced: part.is_fenced,
        need: need(part.select, part.term),
    }));
    needs
}
