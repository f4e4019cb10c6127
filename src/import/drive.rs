//! Drive's UEL is ours, but for the sign of `%` and what `in` does with nulls.

use super::Translated;
use super::fragment::{Fragment, Writer};
use super::idioms::Search;
use crate::diagnostic::Span;
use crate::syntax::{self, BinaryOp, Expr};

pub(super) fn translate(rule: &str, writer: &Writer) -> Translated {
    let ast = syntax::parse(rule)?;
    // The two languages have the same types, so a fault can be shown at its own place.
    writer.check(&ast, rule)?;
    // The rewritten parts that no larger one has taken in yet, from left to right.
    let mut rewritten: Vec<Fragment> = Vec::new();
    for (node, span) in &ast.nodes {
        let Expr::Binary(
            operator @ (BinaryOp::Modulo | BinaryOp::In | BinaryOp::NotIn),
            _,
            left,
            right,
        ) = node
        else {
            continue;
        };
        let mut side = |id: syntax::ExprId| {
            let (node, span) = &ast.nodes[id as usize];
            let inner = if let Expr::Parenthesized(inner) = node {
                ast.nodes[*inner as usize].1
            } else {
                *span
            };
            writer.uel(splice(rule, inner, &mut rewritten), *span)
        };
        let has_no_nulls = match &ast.nodes[*right as usize].0 {
            Expr::List(items) => items.iter().all(|id| matches!(&ast.nodes[*id as usize].0, Expr::Literal(item) if *item != syntax::Literal::Null)),
            _ => false,
        };
        let (b, a) = (side(*right)?, side(*left)?);
        let whole = match operator {
            BinaryOp::Modulo => writer.fill("number.floorMod({0}, {1})", &[&a, &b]),
            _ => writer.search(
                &b,
                &a,
                Search {
                    has_no_nulls,
                    negated: *operator == BinaryOp::NotIn,
                },
            ),
        };
        rewritten.push(whole?.at(*span));
    }
    let whole = Span::new(0, rule.len());
    let text =
        syntax::format(&splice(rule, whole, &mut rewritten)).map_err(|error| error.at(whole))?;
    writer.uel(text.trim(), whole)
}

/// A part of the rule, with the rewritten parts that lie within it. Each of those binds at least as
/// tightly as what it replaces.
fn splice(rule: &str, span: Span, rewritten: &mut Vec<Fragment>) -> String {
    let first = rewritten.partition_point(|part| part.span.start() < span.start());
    let (mut text, mut at) = (String::new(), span.start());
    for part in rewritten.drain(first..) {
        text.extend([&rule[at..part.span.start()], &part.text]);
        at = part.span.end();
    }
    text + &rule[at..span.end()]
}
