//! The syntax tree.

use std::borrow::Cow;
use std::cmp::Ordering;

use smallvec::SmallVec;

use crate::diagnostic::Span;

pub(crate) type ExprId = u32;

/// One expression. Its nodes are stored children first, so a loop visits them bottom-up, the root
/// is last, and nothing recurses however long a chain is.
#[derive(Debug)]
pub(crate) struct Ast<'s> {
    pub(crate) nodes: Vec<(Expr<'s>, Span)>,
    /// Where each word starts that is a keyword only by its place, such as `over`. In order.
    pub(crate) keywords: Vec<usize>,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Expr<'s> {
    Literal(Literal<'s>),
    /// `a`, or `a.b.c`.
    Path(SmallVec<[Name<'s>; 1]>),
    /// `@name`.
    Parameter(&'s str),
    Call(Name<'s>, SmallVec<[ExprId; 4]>),
    Analytic(Box<Analytic<'s>>),
    /// `List(item)(operand)`.
    ListCast(Name<'s>, ExprId),
    List(Vec<ExprId>),
    Parenthesized(ExprId),
    Unary(UnaryOp, ExprId),
    /// The operator, its own span, and its operands.
    Binary(BinaryOp, Span, ExprId, ExprId),
    /// `a ? b : c ? d : e` as `[a, b, c, d, e]`.
    Ternary(SmallVec<[ExprId; 4]>),
    Index(ExprId, ExprId),
    Slice(ExprId, Option<ExprId>, Option<ExprId>),
    Statistic(Box<Statistic<'s>>),
    /// Text that has an error, with the expressions that were found in it.
    Broken(SmallVec<[ExprId; 4]>),
}

/// A call that has `order by` among its arguments, or `over (...)` after them.
#[derive(Debug, PartialEq)]
pub(crate) struct Analytic<'s> {
    pub(crate) name: Name<'s>,
    pub(crate) arguments: SmallVec<[ExprId; 4]>,
    /// Each key, and whether it is descending.
    pub(crate) order: Vec<(ExprId, bool)>,
    pub(crate) over: Option<Over<'s>>,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Over<'s> {
    pub(crate) partition: Vec<ExprId>,
    pub(crate) order: Vec<(ExprId, bool)>,
    pub(crate) frame: Option<Frame<'s>>,
}

/// `rows between A and B`, or `range between A and B`.
#[derive(Debug, PartialEq)]
pub(crate) struct Frame<'s> {
    pub(crate) is_range: bool,
    pub(crate) bounds: [Bound<'s>; 2],
    pub(crate) span: Span,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Bound<'s> {
    CurrentRow,
    Unbounded {
        follows: bool,
    },
    /// `2 preceding`, or `6 days following`.
    Offset {
        size: ExprId,
        unit: Option<Name<'s>>,
        follows: bool,
    },
}

/// `aggregate(name[keys], Last, 7, Day)`.
#[derive(Debug, PartialEq)]
pub(crate) struct Statistic<'s> {
    pub(crate) name: Name<'s>,
    pub(crate) keys: SmallVec<[ExprId; 4]>,
    /// The words and numbers after it.
    pub(crate) period: Vec<Name<'s>>,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Literal<'s> {
    Null,
    Bool(bool),
    Int32(i32),
    Int64(i64),
    Double(f64),
    String(Cow<'s, str>),
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Name<'s> {
    pub(crate) text: Cow<'s, str>,
    pub(crate) span: Span,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum UnaryOp {
    Negate,
    Not,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum BinaryOp {
    Or,
    And,
    In,
    NotIn,
    Compare(Comparison),
    Add,
    Subtract,
    Multiply,
    Divide,
    Modulo,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    pub(crate) fn is_equality(self) -> bool {
        matches!(self, Self::Equal | Self::NotEqual)
    }

    /// Whether it is true of two values that stand in this order.
    pub(crate) fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Equal => order.is_eq(),
            Self::NotEqual => order.is_ne(),
            Self::Less => order.is_lt(),
            Self::LessOrEqual => order.is_le(),
            Self::Greater => order.is_gt(),
            Self::GreaterOrEqual => order.is_ge(),
        }
    }

    /// The comparison that means the same with its operands swapped.
    pub(crate) fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            Self::Equal | Self::NotEqual => self,
        }
    }
}

impl BinaryOp {
    /// Higher binds tighter. Every binary operator groups to the left.
    pub(crate) fn precedence(self) -> u8 {
        match self {
            Self::Or => 1,
            Self::And => 2,
            Self::In | Self::NotIn => 3,
            Self::Compare(comparison) if comparison.is_equality() => 4,
            Self::Compare(_) => 5,
            Self::Add | Self::Subtract => 6,
            Self::Multiply | Self::Divide | Self::Modulo => 7,
        }
    }

    pub(crate) fn symbol(self) -> &'static str {
        match self {
            Self::Or => "||",
            Self::And => "&&",
            Self::In => "in",
            Self::NotIn => "not in",
            Self::Compare(Comparison::Equal) => "==",
            Self::Compare(Comparison::NotEqual) => "!=",
            Self::Compare(Comparison::Less) => "<",
            Self::Compare(Comparison::LessOrEqual) => "<=",
            Self::Compare(Comparison::Greater) => ">",
            Self::Compare(Comparison::GreaterOrEqual) => ">=",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Modulo => "%",
        }
    }
}
