//! Computes a value once, as a column of an earlier layer of its SELECT, where it would otherwise
//! be repeated or nested too deeply.

use super::lower::Lowering;
use crate::builtins::Op;
use crate::check::{NodeId, Tree};
use crate::plan::{BlockId, BlockKind, JobId};
use crate::sql::dialect::{Level, step};
use crate::sql::expression::logic;
use crate::sql::expression::template;
use crate::sql::expression::template::Context;
use crate::sql::expression::term::{Extent, Part, Shape, TermId, Terms, Traits};

/// An operand longer than this is not written twice.
pub(in crate::sql) const LONGEST_REPEATED: u32 = 250;
/// An engine that merges layers would repeat a value. It may, up to this size.
const LONGEST_MERGED: u32 = 600;
/// The parser stack kept free for what a statement puts around an expression.
const STATEMENT_STACK: u32 = 14;

pub(in crate::sql) struct Binding<'m> {
    pub(in crate::sql) term: TermId,
    pub(in crate::sql) hint: &'m str,
    /// Whether its layer must be kept from being merged into the next.
    pub(in crate::sql) fenced: bool,
}

impl<'m> Lowering<'_, 'm> {
    fn has_layers(&self, block: BlockId) -> bool {
        match self.plan.blocks[block].kind {
            BlockKind::Bare | BlockKind::Correlated => false,
            BlockKind::Summary => self.groups.is_some(),
            BlockKind::Rows | BlockKind::Totals { .. } | BlockKind::Statistic { .. } => true,
        }
    }

    fn is_trivial(&self, id: TermId) -> bool {
        let term = &self.sql[id];
        let is_scaled = term.ty().has_decimals() && self.sql.settings().scaled_decimals;
        term.is_constant()
            || (term.traits.column.is_some() && !is_scaled)
            || term.extent.height <= 1
    }

    fn bind(&mut self, id: TermId, hint: &'m str) -> TermId {
        let (facts, traits, extent) =
            (self.sql[id].facts, self.sql[id].traits, self.sql[id].extent);
        let fenced = extent.merged > LONGEST_MERGED;
        let term = match fenced {
            true => self
                .sql
                .apply(step::FENCED, &[id], Context::giving(facts.ty)),
            false => id,
        };
        self.bindings.push(Binding { term, hint, fenced });
        let leaf =
            Extent::leaf(hint.len() + self.aliases.first().map_or(0, |alias| alias.len()) + 5);
        let extent = Extent {
            layer: extent.layer + 1,
            merged: if fenced { leaf.merged } else { extent.merged },
            ..leaf
        };
        let bound = self.sql.graph.push(
            Shape::Bound(self.bindings.len() - 1),
            Level::Atom,
            facts,
            extent,
        );
        self.sql[bound].traits = Traits {
            width: traits.width,
            whole: traits.whole,
            varies: true,
            lenient: traits.lenient,
            collated: traits.collated,
            nan: traits.nan,
            infinite: traits.infinite,
            // Merged into its reader, it may fail there.
            fallible: traits.fallible && !fenced,
            ..Traits::default()
        };
        bound
    }

    fn is_group_key(&self, id: JobId) -> bool {
        let measures = &self.plan.blocks[self.plan.jobs[id].block].measures;
        self.group_keys.contains(&id) || measures.iter().any(|measure| measure.groups.contains(&id))
    }

    /// The term for a job's users: a column, if it is a derived attribute with several, or a
    /// subquery to group by, which not every engine takes for the same one when it is selected.
    pub(in crate::sql) fn share(&mut self, id: JobId, term: TermId) -> TermId {
        let job = &self.plan.jobs[id];
        let extent = self.sql[term].extent;
        // Engines allow only so many layers, so later ones must each save more.
        let longest = match extent.layer {
            0..6 => 0,
            6..24 => LONGEST_REPEATED,
            24..64 => 8 * LONGEST_REPEATED,
            // Past the strictest of those limits, only the size of the whole still matters.
            _ => LONGEST_REPEATED / 2,
        };
        match job.attribute {
            Some(attribute)
                if job.uses > 1
                    && extent.size > longest
                    && !self.is_trivial(term)
                    && self.has_layers(job.block) =>
            {
                self.bind(term, &self.target.schema.attribute(attribute).name)
            }
            _ if self.sql[term].traits.subquery
                && self.has_layers(job.block)
                && self.is_group_key(id) =>
            {
                self.bind(term, "key")
            }
            _ => term,
        }
    }

    /// Binds the operands that `result`, made since `mark`, repeats or holds too deeply. The node
    /// is the one after those in `terms`. Says whether it must be lowered again.
    pub(in crate::sql) fn bind_operands(
        &mut self,
        id: JobId,
        (result, mark): (TermId, TermId),
        terms: &mut [TermId],
        parents: &mut Vec<NodeId>,
    ) -> bool {
        let job = &self.plan.jobs[id];
        let (extent, settings) = (self.sql[result].extent, self.sql.settings());
        let too_deep = extent.stack + STATEMENT_STACK > settings.max_stack;
        let too_high = extent.height > settings.max_height / 2;
        if !(too_deep || too_high || extent.size > 2 * LONGEST_REPEATED)
            || !self.has_layers(job.block)
        {
            return false;
        }
        let repeated = self.repeated(result, mark);
        let mut changed = false;
        for &operand in &job.tree.nodes()[terms.len()].operands {
            let term = terms[operand as usize];
            let own = self.sql[term].extent;
            let is_repeated = |id: TermId| repeated.binary_search(&id).is_ok();
            let is_wasteful = own.size > LONGEST_REPEATED * (1 + own.layer / 4)
                && (is_repeated(term) || self.sql[term].traits.integer.is_some_and(is_repeated));
            let is_deep = (too_deep && 4 * own.stack > extent.stack)
                || (too_high && 4 * own.height > extent.height);
            if (is_wasteful || is_deep) && !self.is_trivial(term) {
                let guarded = self.where_reached(id, operand, terms, parents);
                let bound = self.bind(guarded, "part");
                self.sql[bound].facts = self.sql[term].facts;
                terms[operand as usize] = bound;
                changed = true;
            }
        }
        changed
    }

    /// The terms from before `mark` whose text `result` holds more than once, in order.
    fn repeated(&self, result: TermId, mark: TermId) -> Vec<TermId> {
        let mut counts = vec![0_u8; (self.sql.graph.mark() - mark) as usize];
        let mut older = Vec::new();
        if let Some(count) = result.checked_sub(mark).map(|at| &mut counts[at as usize]) {
            *count = 1;
        }
        for id in (mark..self.sql.graph.mark()).rev() {
            let count = counts[(id - mark) as usize].min(2);
            for part in self.parts(id) {
                match part.checked_sub(mark) {
                    Some(at) => counts[at as usize] = (counts[at as usize] + count).min(2),
                    None => older.extend(std::iter::repeat_n(part, count.into())),
                }
            }
        }
        older.sort_unstable();
        older
            .chunk_by(|a, b| a == b)
            .filter(|run| run.len() > 1)
            .map(|run| run[0])
            .collect()
    }

    fn parts(&self, id: TermId) -> impl Iterator<Item = TermId> {
        let parts = match self.sql[id].shape {
            Shape::Parts(start, end) => &self.sql.graph.parts[start as usize..end as usize],
            _ => &[],
        };
        parts.iter().filter_map(|part| match part {
            Part::Term(id) | Part::Bracketed(id) => Some(*id),
            Part::Text(_) => None,
        })
    }

    /// Whether a term reads a column of a block that passes the test.
    pub(in crate::sql) fn reads(
        &self,
        term: TermId,
        test: impl Fn(BlockId, TermId) -> bool,
    ) -> bool {
        let (mut pending, mut seen) = (vec![term], rustc_hash::FxHashSet::default());
        while let Some(id) = pending.pop() {
            if matches!(self.sql[id].shape, Shape::Column { block: owner, .. } if test(owner, id)) {
                return true;
            }
            pending.extend(self.parts(id).filter(|part| seen.insert(*part)));
        }
        false
    }

    /// A node's term, made null on the rows that do not reach it, if it could fail on those. A
    /// layer computes its columns for every row.
    fn where_reached(
        &mut self,
        id: JobId,
        mut node: NodeId,
        terms: &[TermId],
        parents: &mut Vec<NodeId>,
    ) -> TermId {
        let job = &self.plan.jobs[id];
        let mut term = terms[node as usize];
        while self.sql[term].traits.fallible && job.tree.node(node).position.lazy {
            if parents.is_empty() {
                *parents = parents_of(job.tree);
            }
            let child = node;
            node = parents[child as usize];
            let parent = job.tree.node(node);
            let earlier = parent
                .operands
                .split(|operand| *operand == child)
                .next()
                .unwrap_or_default();
            let term_of = |operand: &NodeId| terms[*operand as usize];
            let (skips, taken): (Terms, _) = match parent.op() {
                Some(op @ (Op::And | Op::Or)) => {
                    let usage = job.usage.at(parent.position);
                    (
                        earlier
                            .iter()
                            .map(|id| {
                                logic::decides(&mut self.sql, op == Op::Or, term_of(id), usage)
                            })
                            .collect(),
                        None,
                    )
                }
                Some(Op::Case) => {
                    let (arms, taken) = earlier.as_chunks::<2>();
                    (
                        arms.iter()
                            .map(|[condition, _]| term_of(condition))
                            .collect(),
                        taken.first().map(term_of),
                    )
                }
                _ => continue,
            };
            let null = self.sql.null(self.sql[term].ty());
            let mut parts: Terms = skips.into_iter().flat_map(|skip| [skip, null]).collect();
            parts.extend(taken.into_iter().chain([term]));
            if parts.len() > 1 {
                term = template::case(&mut self.sql, &parts);
            }
        }
        term
    }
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
