//! Lowers a plan's trees to terms, each after those that it uses.

use std::borrow::Cow;

use smallvec::SmallVec;

use super::layers::{Binding, LONGEST_REPEATED};
use super::names::{Names, is_reserved};
use crate::builtins::{Behaviour, Op};
use crate::check::{Kind, Node, NodeId};
use crate::diagnostic::{Code, Diagnostic};
use crate::model::Schema;
use crate::plan::{
    BlockId, BlockKind, JobId, Link, MAIN, Origin, Plan, ROOT, Reach, Source, TableId, Usage,
};
use crate::sql::dialect::Dialect;
use crate::sql::expression::Speller;
use crate::sql::expression::operation;
use crate::sql::expression::template;
use crate::sql::expression::template::Context;
use crate::sql::expression::term::{Part, TermId, Terms};
use crate::value::{DateTime, Semantics};

/// What to compile for.
#[derive(Clone, Copy)]
pub(crate) struct Target<'m> {
    pub(crate) dialect: Dialect,
    pub(crate) schema: &'m Schema,
    pub(crate) semantics: Semantics,
    pub(crate) now: Option<DateTime>,
    /// The name of the entity's table in the SQL, if not its own.
    pub(crate) alias: Option<&'m str>,
    /// Whether the rows are for uelc's own driver, which takes a Decimal in any form that is exact.
    pub(crate) exact_output: bool,
    /// Whether other sessions will compare its columns with values of their own.
    pub(crate) for_view: bool,
}

pub(in crate::sql) struct Lowering<'p, 'm> {
    pub(in crate::sql) plan: &'p Plan<'m>,
    pub(in crate::sql) target: Target<'m>,
    pub(in crate::sql) sql: Speller<'m>,
    /// The name of each table of the plan. That of a totals table names its subquery too.
    pub(in crate::sql) aliases: SmallVec<[Cow<'m, str>; 2]>,
    pub(in crate::sql) names: Names,
    /// The term of each job that has been lowered.
    pub(in crate::sql) results: Terms,
    /// The same, before any was replaced by a column of an earlier layer.
    unshared: Terms,
    /// The stored attributes read last, since an expression tends to read the same few again.
    pub(in crate::sql) recent: SmallVec<[(TableId, usize, TermId); 8]>,
    pub(in crate::sql) bindings: Vec<Binding<'m>>,
    /// The condition that joins each statistic's block.
    pub(in crate::sql) statistic_joins: Vec<(BlockId, TermId)>,
    /// The `--group-by` expressions.
    pub(in crate::sql) group_keys: &'p [JobId],
    /// For a summary that reads its groups from a subquery, that subquery's place among the aliases.
    pub(in crate::sql) groups: Option<usize>,
    pub(in crate::sql) diagnostics: Vec<(Option<Origin>, Diagnostic)>,
}

impl<'p, 'm> Lowering<'p, 'm> {
    pub(in crate::sql) fn new(plan: &'p Plan<'m>, target: Target<'m>) -> Self {
        let definition = target.dialect.0;
        Self {
            plan,
            target,
            sql: Speller::new(
                definition,
                target.now,
                plan.jobs.iter().map(|job| job.tree.nodes().len()).sum(),
            ),
            aliases: SmallVec::new(),
            names: Names::new(&definition.settings),
            results: Terms::from_elem(0, plan.jobs.len()),
            unshared: Terms::from_elem(0, plan.jobs.len()),
            recent: SmallVec::new(),
            bindings: Vec::new(),
            statistic_joins: Vec::new(),
            group_keys: &[],
            groups: None,
            diagnostics: Vec::new(),
        }
    }

    pub(in crate::sql) fn name_tables(&mut self) {
        let Some(root) = self.plan.tables.get(ROOT) else {
            return;
        };
        let (name, is_lone) = (
            self.target.alias.unwrap_or(root.hint),
            self.plan.blocks[MAIN].kind == BlockKind::Bare,
        );
        self.aliases.push(match is_reserved(name) && !is_lone {
            true => Cow::Owned(format!("_{name}")),
            false => Cow::Borrowed(name),
        });
        if self.plan.tables.len() == 1 && is_lone {
            return;
        }
        // A subquery of a WITH clause would hide a table of the same name.
        let mut subqueries = Names::new(self.sql.settings());
        subqueries.reserve(&self.aliases[ROOT]);
        self.names.reserve(&self.aliases[ROOT]);
        for table in &self.plan.tables {
            if let Source::Entity(entity) = table.source {
                subqueries.reserve(&self.target.schema.entities[entity].table);
                subqueries.reserve(&self.target.schema.entities[entity].view);
            }
        }
        let mut aliases = std::mem::replace(&mut self.names, subqueries);
        for table in &self.plan.tables[1..] {
            let alias = match table.source {
                Source::Entity(_) => aliases.fresh(table.hint),
                Source::Totals(_) => loop {
                    let name = aliases.fresh(&format!("{}_totals", table.hint));
                    if self.names.fresh(&name) == name {
                        break name;
                    }
                },
            };
            self.aliases.push(Cow::Owned(alias));
        }
    }

    /// Refuses a lone expression whose templates use its table's name for something of their own.
    pub(in crate::sql) fn check_alias(&mut self) {
        let Some(alias) = self.aliases.first().filter(|alias| is_reserved(alias)) else {
            return;
        };
        let name = alias.to_lowercase();
        let texts = self.sql.graph.parts.iter().filter_map(|part| match part {
            Part::Text(text) => Some(*text),
            _ => None,
        });
        // Quoted, it is the table itself.
        let quote = self.sql.settings().quote;
        let uses = |text: &str| {
            text.match_indices(&name)
                .any(|(at, _)| !text[..at].ends_with(quote))
        };
        if texts.chain([&*self.sql.graph.text]).any(uses) {
            let error = Diagnostic::new(
                Code::UnfitName,
                format!("the SQL uses the name `{alias}` itself"),
            );
            self.diagnostics.push((
                None,
                error.with_help("give the table another name with `--alias`"),
            ));
        }
    }

    pub(in crate::sql) fn lower_jobs(&mut self) {
        for &job in self.plan.order.iter().rev() {
            let term = self.job(job);
            self.unshared[job] = term;
            self.results[job] = self.share(job, term);
        }
    }

    fn job(&mut self, id: JobId) -> TermId {
        let job = &self.plan.jobs[id];
        let mut links = job.links.iter();
        let mut terms: SmallVec<[TermId; 16]> = SmallVec::with_capacity(job.tree.nodes().len());
        let mut parents = Vec::new();
        for node in job.tree.nodes() {
            let term = match (&node.kind, node.op()) {
                (Kind::Constant(value), _) => {
                    self.sql.constant(Cow::Borrowed(value), node.facts.ty)
                }
                (_, Some(op)) => self.operation(id, op, &mut terms, &mut parents),
                _ => links.next().map_or(0, |link| {
                    self.link(*link, node, &terms, job.usage.at(node.position))
                }),
            };
            terms.push(term);
            if node.facts.ty.scale() > self.sql.settings().max_scale {
                self.refuse_scale(node);
            }
            if !node.behaviours.is_empty() {
                self.note_behaviours(node);
            }
            while let Some(note) = self.sql.notes.pop() {
                self.diagnostics
                    .push((Some(job.origin), note.at(node.span)));
            }
        }
        terms[terms.len() - 1]
    }

    /// Lowers the node that comes after those in `terms`.
    fn operation(
        &mut self,
        id: JobId,
        op: Op,
        terms: &mut [TermId],
        parents: &mut Vec<NodeId>,
    ) -> TermId {
        let job = &self.plan.jobs[id];
        let node = &job.tree.nodes()[terms.len()];
        let context = Context {
            semantics: self.target.semantics,
            lazy: node.position.lazy,
            ..Context::giving(node.facts.ty).used(job.usage.at(node.position))
        };
        let lower = |sql: &mut Speller, terms: &[TermId]| {
            sql.notes.clear();
            let mut operands = Terms::from_slice(&node.operands);
            operands.iter_mut().for_each(|id| *id = terms[*id as usize]);
            operation::operation(sql, op, &operands, context)
        };
        let mark = self.sql.graph.mark();
        let mut term = lower(&mut self.sql, terms);
        if self.bind_operands(id, (term, mark), terms, parents) {
            term = lower(&mut self.sql, terms);
        }
        let traits = self.sql[term].traits;
        if let (true, Some(&first)) = (
            node.position.lazy && traits.fallible && !traits.varies,
            node.operands.first(),
        ) && node
            .operands
            .iter()
            .all(|id| !self.sql[terms[*id as usize]].traits.fallible)
            && let Some(deferred) = template::deferred(&mut self.sql, terms[first as usize])
        {
            terms[first as usize] = deferred;
            term = lower(&mut self.sql, terms);
        }
        term
    }

    fn refuse_scale(&mut self, node: &Node) {
        let most = self.sql.settings().max_scale;
        self.sql.refuse(
            &format!("cannot hold a Decimal with more than {most} digits after the point"),
            "round it to fewer",
            node.facts.ty,
        );
    }

    fn note_behaviours(&mut self, node: &Node) {
        self.sql.behaviours |= node.behaviours;
        let remedies = [
            (Behaviour::CaseMapping, "engines agree on ASCII text only"),
            (
                Behaviour::DoubleText,
                "`number.format(x, digits)` gives the same text on every engine",
            ),
        ];
        for (behaviour, help) in remedies
            .into_iter()
            .filter(|(b, _)| node.behaviours.contains(*b))
        {
            let dialect = self.target.dialect;
            let message = format!(
                "{dialect} {}",
                dialect.describe(behaviour).unwrap_or("has its own way")
            );
            self.sql
                .notes
                .push(Diagnostic::new(Code::EngineDiffers, message).with_help(help));
        }
    }

    fn link(&mut self, link: Link, node: &Node, terms: &[TermId], usage: Usage) -> TermId {
        match link {
            Link::Attribute {
                table,
                id,
                job,
                reach,
            } => {
                // Not every engine finds an index for a condition that an earlier layer computes.
                let is_repeated = |job: JobId| {
                    usage == Usage::FILTER
                        && self.sql[self.unshared[job]].extent.size <= 2 * LONGEST_REPEATED
                };
                let derived = job.map(|job| {
                    if is_repeated(job) {
                        self.unshared[job]
                    } else {
                        self.results[job]
                    }
                });
                let vanishes =
                    reach == Reach::Joined && job.is_some_and(|job| self.plan.vanishes(job));
                self.attribute(table, id, derived, (reach, vanishes), node.facts)
            }
            Link::Measure(block, index) => {
                let keys: Terms = node.operands.iter().map(|id| terms[*id as usize]).collect();
                self.measure(block, index, &keys, node.facts)
            }
            Link::GroupKey(index) => self.group_key(index),
        }
    }
}
