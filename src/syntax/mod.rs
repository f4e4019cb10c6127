//! Text to a tree with spans. This layer knows nothing of types, models or SQL.

mod analytic;
mod ast;
mod format;
mod grammar;
mod hints;
mod lexer;
mod parser;
mod printer;
mod tail;
mod tokens;

pub(crate) use ast::{
    Analytic, Ast, BinaryOp, Bound, Comparison, Expr, ExprId, Frame, Literal, Name, Over,
    Statistic, UnaryOp,
};
pub(crate) use format::format;
pub(crate) use lexer::operator;
pub(crate) use parser::{MAX_EXPRESSION_BYTES, Suffix, parse, parse_tolerantly, parse_with_suffix};
pub(crate) use printer::{print_name, print_string};
pub(crate) use tail::{Tail, tail};
