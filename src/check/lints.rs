//! Warnings about likely slips. They err on the side of silence.

use rustc_hash::FxHashSet;

use super::{Checker, Definitions, Kind, Node, NodeId, Tree};
use crate::builtins::{Form, Op, Returns, operator};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::model::{AttributeId, Part, Schema};
use crate::value::{Type, Value};

impl Checker<'_, '_> {
    /// The division, if any, that makes the integer result of an operation lack a fraction.
    pub(super) fn lost_fraction(
        &self,
        op: Op,
        operands: &[NodeId],
        ty: Type,
        span: Span,
    ) -> Option<Span> {
        let carries = match op {
            _ if !ty.is_integer() => false,
            Op::Call(builtin) if *builtin == operator::DIVIDE => {
                return match [0, 1].map(|side| self.node(operands[side]).constant()) {
                    [Some(Value::Int(a)), Some(Value::Int(b))] if a.checked_rem(*b) == Some(0) => {
                        None
                    }
                    _ => Some(span),
                };
            }
            // Whoever rounds or casts a quotient knows that it is whole.
            Op::Call(builtin) => {
                matches!(builtin.returns, Returns::Growing) || builtin.form == Form::FirstPresent
            }
            _ => true,
        };
        operands
            .iter()
            .find_map(|id| self.lost_fractions.get(id).copied())
            .filter(|_| carries)
    }

    pub(super) fn warn_of_lost_fraction(&mut self, id: NodeId, becomes: Type) {
        let Some(division) = self.lost_fractions.remove(&id) else {
            return;
        };
        let name = becomes.scalar_name();
        let message =
            format!("this integer division drops its fraction, and then becomes a {name}");
        let help = format!(
            "divide {name}s, as in `{} / b`, or write `number.truncate({})`",
            becomes.cast_of("a"),
            self.quote(division)
        );
        self.diagnostics.push(
            Diagnostic::new(Code::TruncatedQuotient, message)
                .at(division)
                .with_help(help),
        );
    }
}

/// Warns where a null attribute would quietly pick the last arm of a ternary, or blank a String.
/// An attribute that an expression compares with null anywhere is taken to have been dealt with.
pub(crate) fn null_lints(schema: &Schema, definitions: &Definitions) -> Vec<Diagnostic> {
    let mut lints = Lints {
        schema,
        nullable: FxHashSet::default(),
        tested: Vec::new(),
        found: Vec::new(),
    };
    let mut diagnostics = Vec::new();
    for (id, tree) in definitions.in_order(schema) {
        lints.tested = tree.with_inner_trees().flat_map(tested_for_null).collect();
        let roots: Vec<bool> = tree
            .with_inner_trees()
            .map(|tree| lints.may_be_null(tree))
            .collect();
        if roots[0] {
            lints.nullable.insert(id);
        }
        let derived = schema.attribute(id).derived();
        diagnostics.extend(
            lints
                .found
                .drain(..)
                .filter_map(|lint| schema.place(derived?, lint)),
        );
    }
    diagnostics
}

fn tested_for_null(tree: &Tree) -> impl Iterator<Item = (&[u32], AttributeId)> {
    let is_null_test = |node: &&Node| match node.op() {
        Some(Op::Compare(_)) => node
            .operands
            .iter()
            .any(|id| tree.node(*id).as_operand().is_null()),
        Some(Op::Call(builtin)) => builtin.form == Form::NullTest,
        _ => false,
    };
    let operands = tree
        .nodes()
        .iter()
        .filter(is_null_test)
        .flat_map(|node| &node.operands);
    operands.filter_map(|id| match &tree.node(*id).kind {
        Kind::Attribute(path, id) => Some((path.as_slice(), *id)),
        _ => None,
    })
}

struct Lints<'m> {
    schema: &'m Schema,
    /// The derived attributes that a null can come out of.
    nullable: FxHashSet<AttributeId>,
    tested: Vec<(&'m [u32], AttributeId)>,
    found: Vec<Diagnostic>,
}

impl Lints<'_> {
    fn may_be_null(&mut self, tree: &Tree) -> bool {
        let mut nullable: Vec<bool> = Vec::with_capacity(tree.nodes().len());
        for node in tree.nodes() {
            let is_nullable = |id: &&NodeId| nullable[**id as usize];
            let mut warn = |id: &NodeId, code, message, help| {
                // The nodes of a measure all stand at its name, and it has its own warnings.
                if tree.node(*id).span == node.span {
                    return;
                }
                self.found.push(
                    Diagnostic::new(code, message)
                        .at(tree.node(*id).span)
                        .with_help(help),
                );
            };
            match (node.op(), node.operands.as_chunks::<2>()) {
                (Some(Op::Case), (arms, [otherwise]))
                    if !tree.node(*otherwise).as_operand().is_null() =>
                {
                    if let Some(condition) = arms
                        .iter()
                        .map(|[condition, _]| condition)
                        .find(is_nullable)
                    {
                        let help = "test for null first, as in `x == null ? null : ...`, or mark the attribute \"nullable\": false";
                        warn(
                            condition,
                            Code::NullableCondition,
                            "this condition may be null, which takes the arm after `:`",
                            help,
                        );
                    }
                }
                (Some(Op::Concat), _) => {
                    if let Some(operand) = node.operands.iter().find(is_nullable) {
                        let help = "give it a default with `coalesce(s, \"\")`, or mark the attribute \"nullable\": false";
                        warn(
                            operand,
                            Code::NullableConcat,
                            "this may be null, which makes the whole String null",
                            help,
                        );
                    }
                }
                _ => {}
            }
            let may_be_null = match &node.kind {
                Kind::Attribute(path, id) => {
                    self.attribute_may_be_null(path, id.with_part(Part::Whole))
                }
                Kind::Op(Op::Case) => node
                    .operands
                    .chunks(2)
                    .filter_map(<[_]>::last)
                    .any(|id| is_nullable(&id)),
                Kind::Op(_) => node.operands.iter().any(|id| is_nullable(&id)),
                _ => true,
            };
            nullable.push(node.facts.nullable && may_be_null);
        }
        nullable.pop().unwrap_or_default()
    }

    fn attribute_may_be_null(&self, path: &[u32], id: AttributeId) -> bool {
        let own = self
            .schema
            .attribute(id)
            .stored()
            .map_or_else(|| self.nullable.contains(&id), |stored| stored.nullable);
        let may_be_missing = !path.is_empty()
            && !self
                .tested
                .iter()
                .any(|(tested, _)| tested.starts_with(path));
        (own || may_be_missing) && !self.tested.contains(&(path, id))
    }
}
