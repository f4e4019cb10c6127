//! Checks a model's derived attributes and measures, each after those that it uses.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;

use super::as_written::part_as_written;
use super::names::walk;
use super::nature::Nature;
use super::row_filters::RowFilters;
use super::statistics::declaration_fault;
use super::summary::Groups;
use super::{Access, Place, Scope, Tree, check, check_parts, measures, zones};
use crate::builtins::{Behaviours, Facts};
use crate::diagnostic::{Code, Diagnostic, Severity};
use crate::model::{AttributeId, Derived, Part, Schema};
use crate::syntax::{self, Ast, Expr};
use crate::value::Semantics;

/// After this many errors, more would not help, and each costs a search for a suggestion.
const MOST_ERRORS: usize = 1000;
/// A longer cycle is shown by its two ends.
const LONGEST_SHOWN: usize = 12;
/// The nodes that a model's measures may copy from each other, in all.
const MOST_COPIED: usize = 2_000_000;

/// The typed trees of a model's derived attributes, under one semantics.
#[derive(Debug)]
pub(crate) struct Definitions {
    pub(crate) semantics: Semantics,
    pub(crate) filters: RowFilters,
    /// By entity, then by attribute.
    states: Vec<Vec<State>>,
}

#[derive(Debug)]
enum State {
    Unchecked,
    /// It waits, at this depth of the stack, for what it uses.
    Waiting(usize),
    Checked(Checked),
    Failed,
}

#[derive(Debug)]
struct Checked {
    tree: Tree,
    /// Above that of everything it uses.
    rank: u32,
    /// Its other forms, if its nature has any.
    parts: Box<[(Part, Tree)]>,
    /// The whole, and then its exact form. They are made when the evaluator first needs them.
    as_written: OnceLock<Box<[Option<Tree>; 2]>>,
}

/// A derived attribute whose expression is being searched for others to check first.
struct Frame<'m> {
    id: AttributeId,
    derived: &'m Derived,
    ast: Ast<'m>,
    /// The node that the search has reached.
    next: usize,
    /// The attributes of that node that are still to be visited.
    uses: smallvec::SmallVec<[AttributeId; 2]>,
}

impl Definitions {
    /// Checks every derived attribute. One that uses a faulty one fails without a diagnostic.
    pub(crate) fn check(
        schema: &Schema,
        semantics: Semantics,
        lints: bool,
    ) -> (Self, Vec<Diagnostic>) {
        let unchecked = |count| {
            std::iter::repeat_with(|| State::Unchecked)
                .take(count)
                .collect()
        };
        let mut run = Run {
            schema,
            definitions: Self {
                semantics,
                filters: RowFilters::default(),
                states: schema
                    .entities
                    .iter()
                    .map(|e| unchecked(e.attributes.len()))
                    .collect(),
            },
            stack: Vec::new(),
            diagnostics: Vec::new(),
            lints,
            checked: 0,
            errors: 0,
            copied: 0,
        };
        for (id, derived) in schema.derived_attributes() {
            run.visit(id, derived);
            while run.step().is_some() {}
        }
        let declared = schema
            .aggregates
            .iter()
            .filter_map(|aggregate| aggregate.definition.as_ref());
        let faults = declared
            .filter_map(|definition| declaration_fault(schema, &run.definitions, definition));
        let (filters, filter_faults) = RowFilters::check(schema, &run.definitions);
        let faults = faults.chain(filter_faults);
        (run.diagnostics).extend(faults.map(|fault| fault.within(&schema.source)));
        run.definitions.filters = filters;
        (run.definitions, run.diagnostics)
    }

    fn state(&self, id: AttributeId) -> &State {
        &self.states[id.entity()][id.index()]
    }

    /// The tree of a derived attribute that has no fault.
    pub(crate) fn tree(&self, id: AttributeId) -> Option<&Tree> {
        self.ranked(id).map(|(tree, _)| tree)
    }

    /// The same, with nothing folded or simplified.
    pub(crate) fn as_written(&self, schema: &Schema, id: AttributeId) -> Option<&Tree> {
        let trees = self.checked(id)?.as_written.get_or_init(|| {
            let tree = |part: Part| {
                let derived = schema.attribute(id).derived()?;
                self.tree(id.with_part(part))?;
                let (text, wanted) = (&derived.expression.text, derived.declared.map(|(ty, _)| ty));
                let scope = self.scope(schema, id, false);
                part_as_written(&syntax::parse(text).ok()?, text, scope, wanted, part)
            };
            Box::new([Part::Whole, Part::Exact].map(tree))
        });
        match id.part {
            Part::Whole => trees[0].as_ref(),
            Part::Exact => trees[1].as_ref(),
            Part::Numerator | Part::Denominator => None,
        }
    }

    pub(super) fn nature(&self, id: AttributeId) -> Nature {
        self.tree(id).map_or(Nature::Plain, |tree| tree.nature)
    }

    fn scope<'m>(&'m self, schema: &'m Schema, of: AttributeId, lints: bool) -> Scope<'m> {
        Scope {
            place: match schema.attribute(of).is_measure() {
                true => Place::Measure,
                false => Place::Row,
            },
            lints,
            access: Access::AllNames,
            ..Scope::new(schema, self, Some(of.entity()))
        }
    }

    /// The derived attributes that have no fault, each after those that it uses.
    pub(crate) fn in_order(&self, schema: &Schema) -> Vec<(AttributeId, &Tree)> {
        let ranked = schema
            .derived_attributes()
            .filter_map(|(id, _)| Some((id, self.ranked(id)?)));
        let mut ranked: Vec<_> = ranked.collect();
        ranked.sort_by_key(|(_, (_, rank))| *rank);
        ranked
            .into_iter()
            .map(|(id, (tree, _))| (id, tree))
            .collect()
    }

    /// The behaviours of each derived attribute, with those of all that it uses.
    pub(crate) fn behaviours(&self, schema: &Schema) -> FxHashMap<AttributeId, Behaviours> {
        let mut all = FxHashMap::default();
        for (id, tree) in self.in_order(schema) {
            let own = tree.all_nodes().fold(Behaviours::NONE, |sum, node| {
                sum | node.behaviours
                    | node
                        .attribute()
                        .and_then(|used| all.get(&used).copied())
                        .unwrap_or_default()
            });
            all.insert(id, own);
        }
        all
    }

    /// The facts of any attribute that has no fault.
    pub(crate) fn facts(&self, schema: &Schema, id: AttributeId) -> Option<Facts> {
        let stored = schema.attribute(id).stored().map(|stored| Facts {
            time: zones::stored_kind(stored),
            ..Facts::new(stored.ty, stored.nullable)
        });
        stored.or_else(|| self.tree(id).map(Tree::facts))
    }

    /// The tree of a derived attribute, with a rank that is above that of every derived attribute that it uses.
    pub(crate) fn ranked(&self, id: AttributeId) -> Option<(&Tree, u32)> {
        let checked = self.checked(id)?;
        let tree = match id.part {
            Part::Whole => &checked.tree,
            part => &checked.parts.iter().find(|(known, _)| *known == part)?.1,
        };
        Some((tree, checked.rank))
    }

    fn checked(&self, id: AttributeId) -> Option<&Checked> {
        // A schema may be given further stored attributes after it is checked.
        match self.states[id.entity()].get(id.index())? {
            State::Checked(checked) => Some(checked),
            _ => None,
        }
    }
}

struct Run<'m> {
    schema: &'m Schema,
    definitions: Definitions,
    stack: Vec<Frame<'m>>,
    diagnostics: Vec<Diagnostic>,
    lints: bool,
    checked: u32,
    errors: usize,
    copied: usize,
}

impl<'m> Run<'m> {
    fn set(&mut self, id: AttributeId, state: State) {
        self.definitions.states[id.entity()][id.index()] = state;
    }

    fn report(&mut self, derived: &Derived, diagnostic: Diagnostic) {
        self.errors += usize::from(diagnostic.severity() == Severity::Error);
        self.diagnostics
            .extend(self.schema.place(derived, diagnostic));
    }

    fn visit(&mut self, id: AttributeId, derived: &'m Derived) {
        if !matches!(self.definitions.state(id), State::Unchecked) || self.errors >= MOST_ERRORS {
            return;
        }
        match syntax::parse(&derived.expression.text) {
            Ok(ast) => {
                self.set(id, State::Waiting(self.stack.len()));
                self.stack.push(Frame {
                    id,
                    derived,
                    ast,
                    next: 0,
                    uses: Default::default(),
                });
            }
            Err(error) => {
                self.set(id, State::Failed);
                self.report(derived, error);
            }
        }
    }

    /// Moves the top frame on to its next use of a derived attribute, or finishes it.
    fn step(&mut self) -> Option<()> {
        let schema = self.schema;
        let frame = self.stack.last_mut()?;
        loop {
            if let Some(id) = frame.uses.pop() {
                match (schema.attribute(id).derived(), self.definitions.state(id)) {
                    (None, _) => continue,
                    (_, &State::Waiting(depth)) => self.report_cycle(depth),
                    (Some(derived), _) => self.visit(id, derived),
                }
                return Some(());
            }
            let Some((expr, _)) = frame.ast.nodes.get(frame.next) else {
                break;
            };
            frame.next += 1;
            match expr {
                Expr::Path(names) => {
                    let scope = self.definitions.scope(schema, frame.id, false);
                    let walk = walk(&scope, frame.id.entity(), names).ok();
                    frame.uses.extend(
                        walk.and_then(|walk| Some(AttributeId::new(walk.entity, walk.attribute?))),
                    );
                }
                Expr::Statistic(statistic) => {
                    let definition = schema
                        .aggregate_named(&statistic.name.text)
                        .and_then(|known| known.definition.as_ref());
                    frame.uses.extend(
                        definition
                            .into_iter()
                            .flat_map(|definition| definition.attributes()),
                    );
                }
                _ => {}
            }
        }
        let frame = self.stack.pop()?;
        let state = self.finish(&frame).map_or(State::Failed, |mut tree| {
            let (text, scope) = (
                &frame.derived.expression.text,
                self.definitions.scope(schema, frame.id, false),
            );
            let parts = check_parts(&frame.ast, text, scope, &mut tree).into();
            State::Checked(Checked {
                tree,
                rank: self.checked,
                parts,
                as_written: OnceLock::new(),
            })
        });
        self.checked += 1;
        self.set(frame.id, state);
        if frame.derived.is_measure {
            // Made later, it would recurse through the measures that it names.
            self.definitions.as_written(schema, frame.id);
        }
        Some(())
    }

    fn report_cycle(&mut self, depth: usize) {
        let schema = self.schema;
        let cycle = &self.stack[depth..];
        let first = &cycle[0];
        let name = |frame: &Frame| {
            let name = &schema.attribute(frame.id).name;
            match frame.id.entity() == first.id.entity() {
                true => name.clone(),
                false => format!("{}.{name}", schema.entities[frame.id.entity()].name),
            }
        };
        let mut names: Vec<String> = cycle.iter().take(LONGEST_SHOWN).map(name).collect();
        if let Some(last) = cycle.get(LONGEST_SHOWN..).and_then(<[_]>::last) {
            names.extend(["...".to_owned(), name(last)]);
        }
        let kind = match first.derived.is_measure {
            true => "measures",
            false => "derived attributes",
        };
        let message = format!(
            "{kind} form a cycle: {} -> {}",
            names.join(" -> "),
            names[0]
        );
        let error = Diagnostic::new(Code::Cycle, message)
            .at(first.ast.nodes[first.next - 1].1)
            .with_help("define one of them without the others");
        let derived = first.derived;
        // Marking them all keeps a second way round the same attributes from being reported.
        for id in cycle.iter().map(|frame| frame.id).collect::<Vec<_>>() {
            self.set(id, State::Failed);
        }
        self.report(derived, error);
    }

    fn finish(&mut self, frame: &Frame) -> Option<Tree> {
        let derived = frame.derived;
        let scope = self.definitions.scope(self.schema, frame.id, self.lints);
        let wanted = derived.declared.map(|(ty, _)| ty);
        let (tree, diagnostics) = check(&frame.ast, &derived.expression.text, scope, wanted);
        for diagnostic in diagnostics {
            self.report(derived, diagnostic);
        }
        let mut tree = tree?;
        tree.shrink();
        if let Some(error) = self.measure_fault(frame, &tree) {
            self.report(derived, error);
            return None;
        }
        // What a model declares holds under its own semantics. Under the other, types may differ.
        if self.definitions.semantics == self.schema.semantics
            && let Some(error) = self.contradiction(derived, &tree)
        {
            self.report(derived, error.within(&self.schema.source));
            return None;
        }
        Some(tree)
    }

    /// Why a measure's tree is none, or has grown too large.
    fn measure_fault(&mut self, frame: &Frame, tree: &Tree) -> Option<Diagnostic> {
        let whole = frame.ast.nodes.last()?.1;
        self.copied += measures::size(tree).saturating_sub(2 * frame.ast.nodes.len());
        if self.copied > MOST_COPIED {
            self.errors = MOST_ERRORS;
            let error = Diagnostic::new(
                Code::Limit,
                "written out, the model's measures are too large",
            );
            return Some(
                error
                    .at(whole)
                    .with_help("build fewer of them on each other"),
            );
        }
        if !frame.derived.is_measure {
            return None;
        }
        let groups = Groups {
            scope: self.definitions.scope(self.schema, frame.id, false),
            keys: &[],
            filter: None,
        };
        groups.summarize(tree.clone()).err().or_else(|| {
            let error = Diagnostic::new(Code::BadMeasure, "this measure aggregates nothing");
            let help = "use an aggregate such as `sum(total)`, or list it under \"attributes\"";
            (tree.aggregates().next().is_none()).then(|| error.at(whole).with_help(help))
        })
    }

    fn contradiction(&self, derived: &Derived, tree: &Tree) -> Option<Diagnostic> {
        let facts = tree.facts();
        if let Some((declared, span)) = derived.declared.filter(|(ty, _)| *ty != facts.ty) {
            let message = format!("the expression is {}, not {declared}", facts.ty);
            let help = format!(
                "declare \"{}\", or convert it with `{}`",
                facts.ty,
                declared.cast_of("...")
            );
            return Some(
                Diagnostic::new(Code::DeclaredType, message)
                    .at(span)
                    .with_help(help),
            );
        }
        derived.never_null.filter(|_| facts.nullable).map(|span| {
            Diagnostic::new(Code::DeclaredType, "the expression may be null")
                .at(span)
                .with_help("remove \"nullable\", or give it a default with `coalesce`")
        })
    }
}
