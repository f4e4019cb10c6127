//! Resolves names, checks types and infers nullability. This layer knows nothing of dialects.

mod aggregates;
mod as_written;
mod builder;
mod calls;
mod columns;
mod decimals;
mod definitions;
mod implied_keys;
mod lints;
mod literals;
mod measures;
mod modifiers;
mod names;
mod nature;
mod operators;
mod query;
mod quotients;
mod ranging;
mod reach;
mod row_filters;
mod scope;
mod shifts;
mod statistics;
mod summary;
mod tree;
mod windows;
mod zones;

use smallvec::SmallVec;

pub(crate) use as_written::as_written;
pub(crate) use definitions::Definitions;
pub(crate) use lints::null_lints;
pub(crate) use query::{
    Clause, Findings, Item, Origin, Query, Sort, Written, query, query_as_written,
};
pub(crate) use ranging::{
    Aggregate, Edge, Frame, KeyMove, Ordering, Shift, Statistic, Window, shared_steps,
};
pub(crate) use row_filters::RowFilter;
pub(crate) use scope::{Access, Scope};
pub(crate) use tree::{Kind, Node, NodeId, Path, Position, Role, Tree};

use crate::builtins::{Op, list};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::model::{AttributeId, Part, Schema};
use crate::syntax::{Ast, Expr, ExprId, Literal};
use crate::value::{Type, Value};
use nature::Nature;
use scope::Place;

/// One expression reports at most this many errors.
const MOST_ERRORS: usize = 20;

/// The typed tree of an expression, widened to `wanted` if its type allows. Without a tree, there
/// is an error among the diagnostics, or the expression uses a part of the model that has one.
pub(crate) fn check(
    ast: &Ast,
    source: &str,
    scope: Scope,
    wanted: Option<Type>,
) -> (Option<Tree>, Vec<Diagnostic>) {
    let mut checker = Checker::new(ast, source, scope);
    let tree = checker
        .run(|_| {})
        .and_then(|()| checker.finish(wanted, Part::Whole));
    (tree.ok(), checker.diagnostics)
}

/// The other forms of an expression's tree. If one cannot be exact, it has none, and its nature is plain.
fn check_parts(ast: &Ast, source: &str, scope: Scope, tree: &mut Tree) -> Vec<(Part, Tree)> {
    let wanted: &[Part] = match tree.nature {
        Nature::Literal => &[Part::Exact],
        Nature::Quotient(_) => &[Part::Numerator, Part::Denominator],
        Nature::Plain | Nature::Approximate => return Vec::new(),
    };
    let part = |part: &Part| {
        let mut checker = Checker::new(ast, source, scope);
        checker.run(|_| {}).ok()?;
        let mut tree = checker.finish(None, *part).ok()?;
        tree.shrink();
        tree.facts().ty.has_decimals().then_some((*part, tree))
    };
    (wanted.iter().map(part).collect::<Option<_>>()).unwrap_or_else(|| {
        tree.nature = Nature::Plain;
        Vec::new()
    })
}

/// The tree that just names an attribute at the end of a path, unless that has a fault.
fn attribute_tree(
    schema: &Schema,
    definitions: &Definitions,
    path: &[u32],
    id: AttributeId,
    span: Span,
) -> Option<Tree> {
    let mut facts = definitions.facts(schema, id)?;
    facts.nullable |= !path.is_empty();
    Some(Tree::new(
        vec![Node::new(
            Kind::Attribute(Path::from_slice(path), id),
            facts,
            span,
        )],
        0,
    ))
}

/// A part has failed. The cause has been reported, so what holds that part fails quietly.
struct Failed;

type Checked<T = NodeId> = Result<T, Failed>;

/// What a node of the syntax tree turned out to be.
#[derive(Clone, Copy)]
enum Slot {
    Node(NodeId),
    /// A path that ends in a relationship, which only `count` takes.
    Rows,
    /// `[]`, which only a cast takes.
    EmptyList,
    Failed,
}

struct Checker<'a, 's> {
    ast: &'a Ast<'s>,
    source: &'a str,
    scope: Scope<'a>,
    /// Set if nothing may be folded or simplified. It holds what folding made of each node of the
    /// syntax tree, for the arguments that must be constants.
    as_written: Option<&'a [Option<(Value, Type)>]>,
    nodes: Vec<Node>,
    /// One for each node of the syntax tree that has been checked.
    slots: SmallVec<[(Slot, Span); 16]>,
    /// One for each slot.
    natures: SmallVec<[Nature; 16]>,
    /// That of the attribute or aggregate in hand, which its parts do not tell.
    declared_nature: Option<Nature>,
    /// Whether any part so far is a Decimal, or is computed from one.
    has_decimals: bool,
    /// The to-many paths that no aggregate has claimed yet, in the order of the source.
    open_paths: Vec<names::OpenPath>,
    /// Where the aggregates stand.
    aggregates: Vec<Span>,
    /// Whether one of them ranges over the entity's own rows.
    summarizes: bool,
    /// Where the windows stand.
    windows: Vec<Span>,
    /// The calls of `filter`, `total` and `earlier`, innermost first.
    modifiers: Vec<modifiers::Modifier>,
    /// How many nodes have been copied from measures, columns and their conditions.
    copied: usize,
    /// For an integer that has lost a fraction on the way, the division that dropped it. This is
    /// tracked while checking, since folding leaves no trace of a constant one.
    lost_fractions: rustc_hash::FxHashMap<NodeId, Span>,
    diagnostics: Vec<Diagnostic>,
    errors: usize,
}

impl<'a, 's> Checker<'a, 's> {
    fn new(ast: &'a Ast<'s>, source: &'a str, scope: Scope<'a>) -> Self {
        Self {
            ast,
            source,
            scope,
            as_written: None,
            nodes: Vec::with_capacity(ast.nodes.len() + 2),
            slots: SmallVec::with_capacity(ast.nodes.len()),
            natures: SmallVec::with_capacity(ast.nodes.len()),
            declared_nature: None,
            has_decimals: false,
            open_paths: Vec::new(),
            aggregates: Vec::new(),
            summarizes: false,
            windows: Vec::new(),
            modifiers: Vec::new(),
            copied: 0,
            lost_fractions: Default::default(),
            diagnostics: Vec::new(),
            errors: 0,
        }
    }

    /// Checks each node of the syntax tree, and calls `each` after it.
    fn run(&mut self, mut each: impl FnMut(&Self)) -> Checked<()> {
        for (expr, span) in &self.ast.nodes {
            if self.has_decimals {
                self.meet_decimals(expr);
            }
            let slot = self.expr(expr, *span).unwrap_or(Slot::Failed);
            let nature = self.nature_of_slot(expr, *span, slot);
            self.slots.push((slot, *span));
            self.natures.push(nature);
            each(self);
            if self.errors == MOST_ERRORS {
                return Err(Failed);
            }
        }
        Ok(())
    }

    /// The typed node of the part that was checked last, if it gave one.
    fn last_part(&self) -> Option<NodeId> {
        match self.slots.last()?.0 {
            Slot::Node(id) => Some(id),
            _ => None,
        }
    }

    #[inline]
    fn nature_of_slot(&mut self, expr: &Expr, span: Span, slot: Slot) -> Nature {
        let declared = self.declared_nature.take();
        match slot {
            Slot::Node(node) => self.find_nature(expr, span, node, declared),
            _ => Nature::Plain,
        }
    }

    fn simplifies(&self) -> bool {
        self.as_written.is_none()
    }

    fn expr(&mut self, expr: &Expr, span: Span) -> Checked<Slot> {
        let node = match expr {
            Expr::Literal(literal) => Ok(self.literal(literal, span)),
            Expr::Path(names) => return self.path(names, span),
            Expr::Parameter(name) => self.parameter(name, span),
            Expr::Parenthesized(inner) => return Ok(self.slots[*inner as usize].0),
            Expr::List(items) if items.is_empty() => return Ok(Slot::EmptyList),
            Expr::List(items) => self.list(items, span),
            Expr::Call(name, arguments) => self.call(name, arguments, span),
            Expr::Analytic(call) => self.analytic(call, span),
            Expr::ListCast(item, operand) => self.list_cast(item, *operand, span),
            Expr::Unary(op, operand) => self.unary(*op, *operand, span),
            Expr::Binary(op, at, left, right) => self.binary(*op, *at, [*left, *right], span),
            Expr::Ternary(parts) => self.ternary(parts, span),
            Expr::Index(list, index) => self
                .operands(&[*list, *index])
                .and_then(|both| self.subscript(&list::INDEX, both, span)),
            Expr::Slice(list, start, end) => self.slice(*list, *start, *end, span),
            Expr::Broken(_) => Err(Failed),
            Expr::Statistic(statistic) => self.statistic(statistic, span),
        };
        node.map(Slot::Node)
    }

    fn literal(&mut self, literal: &Literal, span: Span) -> NodeId {
        let (value, ty) = match literal {
            Literal::Null => (Value::Null, Type::NULL),
            Literal::Bool(value) => (Value::Bool(*value), Type::BOOL),
            Literal::Int32(value) => (Value::Int(i64::from(*value)), Type::INT32),
            Literal::Int64(value) => (Value::Int(*value), Type::INT64),
            Literal::Double(value) => (Value::Double(*value), Type::DOUBLE),
            Literal::String(value) => (Value::String(value.to_string()), Type::STRING),
        };
        self.constant(value, ty, span)
    }

    #[inline(never)]
    fn list(&mut self, items: &[ExprId], span: Span) -> Checked {
        let mut items = self.operands(items)?;
        let ty = self.unify(&mut items, "the items of a list")?;
        if ty.is_list() {
            return self.fail(
                Diagnostic::new(Code::TypeMismatch, "lists do not nest")
                    .at(span)
                    .with_help("a list holds numbers, Strings or Bools"),
            );
        }
        // It keeps its items even if they are constant, since its place may yet change their type.
        let node = Node::new(
            Kind::Op(Op::List),
            crate::builtins::Facts::new(ty.list(), false),
            span,
        );
        Ok(self.push(Node {
            operands: items,
            ..node
        }))
    }

    fn finish(&mut self, wanted: Option<Type>, part: Part) -> Checked<Tree> {
        let whole = (self.slots.len() - 1) as ExprId;
        if part == Part::Exact || wanted.is_some_and(Type::has_decimals) {
            self.make_exact(whole);
        }
        let root = match part {
            Part::Whole | Part::Exact => self.operand(whole),
            Part::Numerator => self.fraction(whole).map(|[numerator, _]| numerator),
            Part::Denominator => self.fraction(whole).map(|[_, denominator]| denominator),
        };
        let root = root?;
        let fans_out = self.key_path()?;
        let ty = wanted
            .filter(|ty| self.fits(root, *ty))
            .unwrap_or(self.ty(root));
        let nature = match self.nature(whole) {
            Nature::Literal if wanted.is_some() => Nature::Plain,
            _ if self.ty(root).has_decimals() && !ty.has_decimals() => Nature::Approximate,
            nature => nature,
        };
        let root = self.coerce(root, ty)?;
        self.require_result_type(root)?;
        let mut tree = Tree::new(std::mem::take(&mut self.nodes), root);
        self.apply_modifiers(&mut tree)?;
        (tree.summarizes, tree.fans_out, tree.nature) = (self.summarizes, fans_out, nature);
        Ok(tree)
    }

    /// Refuses the types that only the inside of an expression may have.
    fn require_result_type(&mut self, id: NodeId) -> Checked<()> {
        let (ty, span) = (self.ty(id), self.node(id).span);
        let (code, message, help) = if ty == Type::NULL {
            (
                Code::Untyped,
                "this null has no type",
                "cast it, as in `Int32(null)`",
            )
        } else if ty == Type::NULL.list() {
            (
                Code::Untyped,
                "this list has no type",
                "cast it, as in `List(Int32)([null])`",
            )
        } else if ty == Type::DATETIME.list() {
            let message = "a list of DateTimes can stand only after `in`";
            (
                Code::TypeMismatch,
                message,
                "a List holds numbers, Strings or Bools",
            )
        } else {
            return Ok(());
        };
        self.fail(Diagnostic::new(code, message).at(span).with_help(help))
    }

    /// The typed node of a part that must be a value.
    #[inline]
    fn operand(&mut self, id: ExprId) -> Checked {
        match self.slots[id as usize] {
            (Slot::Node(node), _) => Ok(node),
            (slot, span) => self.refuse_operand(slot, span),
        }
    }

    #[cold]
    fn refuse_operand(&mut self, slot: Slot, span: Span) -> Checked {
        match slot {
            Slot::Node(_) | Slot::Failed => Err(Failed),
            Slot::Rows => self.refuse_rows(span),
            Slot::EmptyList => self.fail(
                Diagnostic::new(Code::Untyped, "an empty list has no type")
                    .at(span)
                    .with_help("cast it, as in `List(String)([])`"),
            ),
        }
    }

    fn operands(&mut self, ids: &[ExprId]) -> Checked<tree::Operands> {
        let mut operands = tree::Operands::from_slice(ids);
        for operand in &mut operands {
            *operand = self.operand(*operand)?;
        }
        Ok(operands)
    }

    /// The value of a part that must be a constant, even in a tree that is as it was written.
    fn constant_of(&mut self, id: ExprId) -> Checked<Option<Value>> {
        let node = self.operand(id)?;
        Ok(match self.as_written {
            Some(folded) => folded[id as usize].as_ref().map(|(value, _)| value.clone()),
            None => self.node(node).constant().cloned(),
        })
    }

    fn span_of(&self, id: ExprId) -> Span {
        self.slots[id as usize].1
    }

    /// Makes a part a tree of its own.
    fn extract(&mut self, id: NodeId, ty: Type) -> Checked<Tree> {
        let id = self.coerce(id, ty)?;
        self.require_result_type(id)?;
        Ok(Tree::extract(&mut self.nodes, id))
    }

    #[cold]
    fn reject<T>(&mut self, code: Code, span: Span, message: &str, help: &str) -> Checked<T> {
        self.fail(Diagnostic::new(code, message).at(span).with_help(help))
    }

    #[cold]
    fn fail<T>(&mut self, error: Diagnostic) -> Checked<T> {
        self.diagnostics.push(error);
        self.errors += 1;
        Err(Failed)
    }

    /// The source of a part, for a remedy that repeats it.
    fn quote(&self, span: Span) -> &str {
        Some(&self.source[span.range()])
            .filter(|text| text.len() <= 60)
            .unwrap_or("...")
    }
}
