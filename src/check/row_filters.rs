//! Checks each entity's `where`, which may read the rows that those of others let through.

use std::collections::BTreeSet;

use super::{Definitions, Kind, Node, Scope, Tree, attribute_tree};
use crate::builtins::{Facts, Op};
use crate::diagnostic::{Code, Diagnostic, listed};
use crate::model::{AttributeId, Schema};
use crate::syntax::Comparison;
use crate::value::{Type, Value};

/// The SQL of each `where` holds that of all that it reaches.
const LONGEST_CHAIN: usize = 8;

/// The entities' `where`s. One with a fault is left out: only `check` goes on with such a model, and
/// that shows no row.
#[derive(Debug, Default)]
pub(crate) struct RowFilters {
    /// Each comes after those of the entities that it reaches.
    pub(crate) in_order: Vec<RowFilter>,
    /// By entity, the place of its own there. It is empty if there are none.
    places: Vec<Option<usize>>,
    /// The parameters that any of them uses.
    pub(crate) parameters: BTreeSet<usize>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct RowFilter {
    pub(crate) condition: AttributeId,
    /// Whether it reads nothing but its own row.
    pub(crate) is_local: bool,
}

impl RowFilters {
    #[inline]
    pub(crate) fn of(&self, entity: usize) -> Option<RowFilter> {
        Some(self.in_order[(*self.places.get(entity)?)?])
    }

    pub(super) fn check(schema: &Schema, definitions: &Definitions) -> (Self, Vec<Diagnostic>) {
        let (mut all, mut faults, mut waiting) = (Self::default(), Vec::new(), Vec::new());
        let mut is_waiting = vec![false; schema.entities.len()];
        for (index, entity) in schema.entities.iter().enumerate() {
            let Some(condition) = entity.filter.map(|at| AttributeId::new(index, at)) else {
                continue;
            };
            match definitions.facts(schema, condition).map(|facts| facts.ty) {
                Some(Type::BOOL) => {}
                Some(ty) => {
                    faults.push(not_a_condition(ty).at(schema.attribute(condition).span));
                    continue;
                }
                None => continue,
            }
            let mut reached = definitions.reached(schema, vec![condition]);
            let target =
                |&(from, hop): &(usize, usize)| schema.entities[from].relationships[hop].target;
            reached
                .surveyed
                .extend(reached.relationships.iter().map(target));
            all.parameters.append(&mut reached.parameters);
            is_waiting[index] = true;
            waiting.push((condition, reached.surveyed));
        }
        all.places.resize(
            if waiting.is_empty() {
                0
            } else {
                is_waiting.len()
            },
            None,
        );
        for _ in 0..LONGEST_CHAIN {
            let is_ready =
                |(_, reached): &mut (_, BTreeSet<usize>)| reached.iter().all(|at| !is_waiting[*at]);
            let ready: Vec<_> = waiting.extract_if(.., is_ready).collect();
            for (condition, reached) in ready {
                is_waiting[condition.entity()] = false;
                all.places[condition.entity()] = Some(all.in_order.len());
                let is_local = reached.is_empty();
                all.in_order.push(RowFilter {
                    condition,
                    is_local,
                });
            }
        }
        faults.extend(unsettled(schema, &waiting));
        (all, faults)
    }
}

fn not_a_condition(ty: Type) -> Diagnostic {
    Diagnostic::new(
        Code::TypeMismatch,
        format!("an entity's `where` needs a Bool, but this is {ty}"),
    )
    .with_help("compare it with something, as in `tenant == @tenant`")
}

/// The error of the `where`s that are left, each of which waits for another or stands too deep.
fn unsettled(schema: &Schema, waiting: &[(AttributeId, BTreeSet<usize>)]) -> Option<Diagnostic> {
    let mut way = vec![waiting.first()?];
    let error = loop {
        let (_, reached) = way.last()?;
        let Some(next) = waiting
            .iter()
            .find(|(id, _)| reached.contains(&id.entity()))
        else {
            let message = format!("this `where` rests on a chain of {LONGEST_CHAIN} others");
            way.drain(..way.len() - 1);
            break Diagnostic::new(Code::Limit, message)
                .with_help("test an attribute that is nearer");
        };
        if let Some(start) = way.iter().position(|(id, _)| *id == next.0) {
            way.drain(..start);
            let names = listed(way.iter().map(|(id, _)| &schema.entities[id.entity()].name));
            let message =
                format!("this `where` reads the rows that it decides on, through {names}");
            break Diagnostic::new(Code::Cycle, message).with_help(
                "have it read a second, hidden entity over the same table, with no `where`",
            );
        }
        way.push(next);
    };
    Some(error.at(schema.attribute(way[0].0).span))
}

impl Tree {
    /// The same for a lone expression, whose table is someone else's to read. On a row that its
    /// entity's `where` leaves out it is false, if it is a Bool, and otherwise null.
    pub(crate) fn on_open_rows(self, scope: Scope) -> Self {
        let (span, facts) = (self.root().span, self.facts());
        let filter = scope
            .entity
            .and_then(|entity| scope.definitions.filters.of(entity));
        let named = |own: RowFilter| {
            attribute_tree(scope.schema, scope.definitions, &[], own.condition, span)
        };
        let Some(condition) = filter.and_then(named) else {
            return self;
        };
        let constant = |value: Value, ty| {
            Node::new(
                Kind::Constant(value.clone()),
                Facts::of_constant(&value, ty),
                span,
            )
        };
        let operation = |op, facts, operands: &[u32]| Node {
            operands: operands.into(),
            ..Node::new(Kind::Op(op), facts, span)
        };
        let (mut nodes, mut test) = (condition.into_nodes(), 0);
        if facts.ty == Type::BOOL && nodes[0].facts.nullable {
            let is_true = operation(
                Op::Compare(Comparison::Equal),
                Facts::new(Type::BOOL, false),
                &[0, 1],
            );
            nodes.extend([constant(Value::Bool(true), Type::BOOL), is_true]);
            test = 2;
        }
        nodes.extend(self.into_nodes_after(test + 1));
        let value = nodes.len() as u32 - 1;
        if facts.ty == Type::BOOL {
            nodes.push(operation(
                Op::And,
                Facts::new(Type::BOOL, facts.nullable),
                &[test, value],
            ));
        } else {
            let facts = Facts {
                nullable: true,
                ..facts
            };
            nodes.extend([
                constant(Value::Null, facts.ty),
                operation(Op::Case, facts, &[test, value, value + 1]),
            ]);
        }
        let root = nodes.len() as u32 - 1;
        Self::new(nodes, root)
    }
}
