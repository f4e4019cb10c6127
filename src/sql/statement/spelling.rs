//! Gives each scalar of a statement its term.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::parts::{self, Part};
use super::{formula, scalar};
use crate::check::{Findings, NodeId};
use crate::plan::{FormulaId, MAIN, Needs, ScalarId, SelectId, Statement, TableId};
use crate::sql::Target;
use crate::sql::expression::Speller;
use crate::sql::expression::term::{TermId, Terms};

/// Stands for a term that has not been made.
pub(super) const UNSPELT: TermId = TermId::MAX;

/// The terms of a statement.
pub(crate) struct Spelt<'m> {
    pub(super) sql: Speller<'m>,
    /// By scalar.
    pub(super) terms: SmallVec<[TermId; 16]>,
    /// The terms that uelc's own driver needs instead, for Decimals that those would round.
    pub(super) exact: Vec<(ScalarId, TermId)>,
    pub(super) parts: Vec<Part<'m>>,
    pub(super) findings: Findings,
    /// Whether an integer division in it drops a fraction.
    pub(super) truncates: bool,
}

/// A statement that is being spelt.
pub(super) struct Spelling<'s, 'm> {
    pub(super) statement: &'s Statement<'m>,
    pub(super) target: Target<'m>,
    pub(super) out: Spelt<'m>,
    /// By formula: its term, and the same before any was replaced by a part.
    pub(super) formulas: SmallVec<[[TermId; 2]; 4]>,
    /// The stored attributes read last, since an expression tends to read the same few again.
    pub(super) recent: SmallVec<[(TableId, usize, TermId); 8]>,
    /// The keys that each statistic's node asks for.
    pub(super) keys: FxHashMap<(FormulaId, NodeId), Terms>,
    /// For each SELECT that has been asked, how many steps come before it has only its own rows.
    pub(super) filtered: FxHashMap<SelectId, u32>,
    /// How many window functions each step of a SELECT computes, by its stage.
    pub(super) windows: FxHashMap<(SelectId, u32), usize>,
    /// The forms of each of a summary's keys.
    pub(super) group_keys: FxHashMap<usize, [TermId; 2]>,
    /// By formula, the first clause that reads it, once that is asked.
    pub(super) clauses: Option<Vec<super::lazy::Clause>>,
}

/// The terms of a statement, and what they need computed ahead.
pub(crate) fn spell<'m>(statement: &Statement<'m>, target: Target<'m>) -> (Spelt<'m>, Needs<'m>) {
    let nodes = statement
        .formulas
        .iter()
        .map(|formula| formula.size())
        .sum();
    let mut cx = Spelling {
        statement,
        target,
        out: Spelt {
            sql: Speller::new(target, nodes),
            terms: SmallVec::from_elem(UNSPELT, statement.scalars.len()),
            exact: Vec::new(),
            parts: Vec::new(),
            findings: Findings::new(),
            truncates: false,
        },
        formulas: SmallVec::from_elem([UNSPELT; 2], statement.formulas.len()),
        recent: SmallVec::new(),
        keys: FxHashMap::default(),
        filtered: FxHashMap::default(),
        windows: FxHashMap::default(),
        group_keys: FxHashMap::default(),
        clauses: None,
    };
    // In this order, no derived attribute has to wait for another, however long their chain.
    for &derived in &statement.derived {
        formula::term(&mut cx, derived, &[]);
    }
    if statement.is_lone() {
        scalar::term(&mut cx, statement.selects[MAIN].columns[0].value);
    } else {
        for &select in statement.with.iter().chain([&statement.result]) {
            clauses(&mut cx, select);
        }
    }
    for unplaced in std::mem::take(&mut cx.out.sql.notes) {
        cx.out.findings.push((None, unplaced));
    }
    let needs = parts::needs(&cx);
    (cx.out, needs)
}

#[inline(never)]
fn clauses(cx: &mut Spelling, select: SelectId) {
    let statement = cx.statement;
    scalar::conditions(cx, select);
    let own = &statement.selects[select];
    let columns = own.columns.iter().map(|column| &column.value);
    // A sort may change the form of the column that it names, and a join of a statistic waits for the
    // keys that its reader asks for.
    let first = own.order_by.iter().chain(columns).chain(&own.group_by);
    for scalar in first.copied().chain(statement.clauses(select)) {
        scalar::term(cx, scalar);
    }
}
