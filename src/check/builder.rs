//! Builds typed nodes: makes coercions explicit, folds constants and flattens chains.

use smallvec::{SmallVec, smallvec};

use super::tree::Operands;
use super::{Checked, Checker, Kind, Node, NodeId, Position};
use crate::builtins::{Facts, Op};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::in_place;
use crate::value::{DateTime, Range, Type, Value};

impl Checker<'_, '_> {
    pub(super) fn node(&self, id: NodeId) -> &Node {
        &self.nodes[id as usize]
    }

    pub(super) fn ty(&self, id: NodeId) -> Type {
        self.node(id).facts.ty
    }

    pub(super) fn push(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        (self.nodes.len() - 1) as NodeId
    }

    /// The same, but quicker, since it builds the node in its place.
    #[inline]
    pub(super) fn push_with(&mut self, node: impl FnOnce() -> Node) -> NodeId {
        in_place::push(&mut self.nodes, node) as NodeId
    }

    #[inline]
    pub(super) fn constant(&mut self, value: Value, ty: Type, span: Span) -> NodeId {
        let facts = Facts::of_constant(&value, ty);
        self.push_with(|| Node::new(Kind::Constant(value), facts, span))
    }

    /// An operation on operands that have their final types, or its value if that is constant.
    pub(super) fn apply(&mut self, op: Op, operands: Operands, ty: Type, span: Span) -> NodeId {
        let quotient = (self.scope.lints)
            .then(|| self.lost_fraction(op, &operands, ty, span))
            .flatten();
        let id = self.folded(op, operands, ty, span);
        if let Some(quotient) = quotient {
            self.lost_fractions.insert(id, quotient);
        }
        id
    }

    fn folded(&mut self, op: Op, operands: Operands, ty: Type, span: Span) -> NodeId {
        let semantics = self.scope.definitions.semantics;
        let inferred = op.infer(&operands, |id| self.node(id).as_operand(), ty, semantics);
        if let Some(value) = inferred.constant.filter(|_| self.simplifies()) {
            let outgrows = matches!(value, Value::Int(n) if !Range::of_type(ty).contains(n));
            let id = self.constant(value, if outgrows { Type::INT64 } else { ty }, span);
            self.nodes[id as usize].facts.time = inferred.facts.time;
            return id;
        }
        if let Some(fault) = inferred.fault {
            self.diagnostics.push(
                Diagnostic::new(Code::ConstantOutOfRange, format!("this constant {fault}"))
                    .at(span)
                    .with_help("a row that reaches it fails the query, or gets a wrong value"),
            );
        }
        self.push_with(|| Node {
            kind: Kind::Op(op),
            operands,
            facts: inferred.facts,
            span,
            behaviours: inferred.behaviours,
            position: Position::default(),
        })
    }

    /// A second copy of a node and all beneath it, since no node has two parents.
    pub(super) fn duplicate(&mut self, root: NodeId) -> NodeId {
        let (mut reached, mut next) = (vec![root], 0);
        while let Some(&id) = reached.get(next) {
            reached.extend(&self.node(id).operands);
            next += 1;
        }
        reached.sort_unstable();
        let first = self.nodes.len() as NodeId;
        for &id in &reached {
            let mut node = self.node(id).clone();
            for operand in &mut node.operands {
                *operand = first + reached.partition_point(|id| id < operand) as NodeId;
            }
            self.push(node);
        }
        (self.nodes.len() - 1) as NodeId
    }

    /// An associative operation, as one node with the operands of any like operand.
    pub(super) fn chain(
        &mut self,
        op: Op,
        [left, right]: [NodeId; 2],
        ty: Type,
        span: Span,
    ) -> NodeId {
        let id = self.apply(op, smallvec![left, right], ty, span);
        self.flattened(id, op)
    }

    pub(super) fn flattened(&mut self, id: NodeId, op: Op) -> NodeId {
        if let (true, &[left, right]) =
            (self.node(id).op() == Some(op), &self.node(id).operands[..])
        {
            let mut operands = self.spliced(left, op);
            operands.extend_from_slice(&self.spliced(right, op));
            self.nodes[id as usize].operands = operands;
        }
        id
    }

    /// Takes the operands of a node if it is `op`, and otherwise gives the node itself.
    pub(super) fn spliced(&mut self, id: NodeId, op: Op) -> Operands {
        let node = &mut self.nodes[id as usize];
        if node.op() == Some(op) {
            std::mem::take(&mut node.operands)
        } else {
            smallvec![id]
        }
    }

    pub(super) fn is_string_literal(&self, id: NodeId) -> bool {
        let node = self.node(id);
        // A folded `"a" + "b"` starts and ends with quotes too, but has one of its own between.
        let body = self.source[node.span.range()]
            .strip_prefix('"')
            .and_then(|s| s.strip_suffix('"'));
        matches!(node.kind, Kind::Constant(Value::String(_)))
            && body.is_some_and(|b| !b.contains('"'))
    }

    /// Whether `coerce` can give a node this type.
    pub(super) fn fits(&self, id: NodeId, ty: Type) -> bool {
        self.ty(id).widens_to(ty)
            || (ty == Type::DATETIME && self.is_string_literal(id))
            || (ty.is_list() && self.ty(id) == Type::NULL.list())
    }

    /// Gives a node a type that it fits.
    #[inline]
    pub(super) fn coerce(&mut self, id: NodeId, ty: Type) -> Checked {
        match self.ty(id) == ty && !ty.is_list() {
            true => Ok(id),
            false => self.converted(id, ty),
        }
    }

    #[inline(never)]
    fn converted(&mut self, id: NodeId, ty: Type) -> Checked {
        let span = self.node(id).span;
        if matches!(self.node(id).kind, Kind::Op(Op::List)) {
            let mut items = self.node(id).operands.clone();
            for item in &mut items {
                *item = self.coerce(*item, ty.scalar())?;
            }
            return Ok(self.apply(Op::List, items, ty, span));
        }
        if self.ty(id) == ty {
            return Ok(id);
        }
        if ty == Type::DOUBLE || ty.is_decimal() {
            self.warn_of_lost_fraction(id, ty);
        }
        let value = match self.node(id).constant() {
            Some(Value::String(text)) => match DateTime::parse_literal(text) {
                Ok(moment) => Some(Value::DateTime(moment)),
                Err(error) => return self.fail(error.at(span)),
            },
            Some(value) if self.simplifies() || value.is_null() => value.widened(ty),
            _ => None,
        };
        Ok(match value {
            Some(value) => self.constant(value, ty, span),
            None => self.apply(Op::Widen, smallvec![id], ty, span),
        })
    }

    /// The types of nodes that must share one. Beside a DateTime, a String literal is one too.
    pub(super) fn types_together(&self, ids: &[NodeId]) -> SmallVec<[Type; 8]> {
        let (mut has_moment, mut has_decimal) = (false, false);
        let mut types = SmallVec::new();
        for ty in ids.iter().map(|id| self.ty(*id)) {
            has_moment |= ty == Type::DATETIME;
            has_decimal |= ty.has_decimals();
            types.push(ty);
        }
        if has_moment || has_decimal {
            for (ty, &id) in types.iter_mut().zip(ids) {
                if has_moment && self.is_string_literal(id) {
                    *ty = Type::DATETIME;
                } else if has_decimal {
                    *ty = self.type_beside_decimal(id);
                }
            }
        }
        types
    }

    /// Widens nodes to their common type. `what` names them in the error if they have none.
    pub(super) fn unify(&mut self, ids: &mut [NodeId], what: &str) -> Checked<Type> {
        let mut common = Type::NULL;
        for (index, &ty) in self.types_together(ids).iter().enumerate() {
            common = match common.common(ty) {
                Some(wider) => wider,
                None => return self.refuse_mixed(what, common, ids[index]),
            };
        }
        for id in ids {
            *id = self.coerce(*id, common)?;
        }
        Ok(common)
    }

    pub(super) fn refuse_mixed<T>(&mut self, what: &str, earlier: Type, id: NodeId) -> Checked<T> {
        let message = format!(
            "{what} must have one type, but are {earlier} and {}",
            self.ty(id)
        );
        let help = self.conversion_help(id, earlier);
        self.fail(
            Diagnostic::new(Code::TypeMismatch, message)
                .at(self.node(id).span)
                .with_help(help),
        )
    }

    /// How to make a list of a node that has a value for each of many rows.
    pub(super) fn collect_help(&self, id: NodeId) -> Option<String> {
        let text = self.open_path_in(self.node(id).span)?;
        Some(format!(
            "a to-many path is no list: write `collect({text} order by {text})`, or an aggregate \
             such as `count({text})` or `any({text} == x)`"
        ))
    }

    /// How to make a `wanted` of a node.
    pub(super) fn conversion_help(&self, id: NodeId, wanted: Type) -> String {
        let (ty, text) = (self.ty(id), self.quote(self.node(id).span));
        if ty == Type::NULL {
            format!("give it a type, as in `{}`", wanted.cast_of("null"))
        } else if ty.is_list() && !wanted.is_list() {
            format!("to look for an item, write `x in {text}`")
        } else if let Some(help) = self.collect_help(id).filter(|_| wanted.is_list()) {
            help
        } else if ty.is_list() || wanted.is_list() {
            format!("write a {wanted} here")
        } else if wanted == Type::STRING
            || ty == Type::STRING
            || (ty.is_number() && wanted.is_number())
        {
            format!("convert it with `{}`", wanted.cast_of(text))
        } else if ty == Type::BOOL && wanted.is_number() {
            format!("write `({text} ? 1 : 0)`")
        } else if wanted == Type::BOOL {
            format!(
                "compare it, as in `{text} != {}`",
                if ty.is_number() { "0" } else { "null" }
            )
        } else if ty == Type::DATETIME {
            "use `datetime.add` and `datetime.diff`, or a field such as `datetime.year`".to_owned()
        } else {
            r#"write a DateTime, or a literal such as "2010-03-01""#.to_owned()
        }
    }
}
