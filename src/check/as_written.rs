//! The tree of an expression with nothing folded or simplified. The evaluator runs it, so that a
//! wrong rewrite in the tree that becomes SQL cannot agree with itself.

use super::tree::Operands;
use super::{Checker, Scope, Tree};
use crate::builtins::{Accepts, Builtin};
use crate::diagnostic::Span;
use crate::model::Part;
use crate::syntax::{Ast, ExprId};
use crate::value::Type;

/// The tree of an expression that `check` accepts. There is none where only a simplification gives
/// some part its type, as in `Int32((true ? [null] : [null])[0])`.
pub(crate) fn as_written(
    ast: &Ast,
    source: &str,
    scope: Scope,
    wanted: Option<Type>,
) -> Option<Tree> {
    part_as_written(ast, source, scope, wanted, Part::Whole)
}

pub(super) fn part_as_written(
    ast: &Ast,
    source: &str,
    scope: Scope,
    wanted: Option<Type>,
    part: Part,
) -> Option<Tree> {
    let scope = Scope {
        lints: false,
        ..scope
    };
    let mut folded = Vec::with_capacity(ast.nodes.len());
    let constant = |checker: &Checker| {
        let node = checker.node(checker.last_part()?);
        Some((node.constant()?.clone(), node.facts.ty))
    };
    Checker::new(ast, source, scope)
        .run(|checker| folded.push(constant(checker)))
        .ok()?;
    let mut checker = Checker::new(ast, source, scope);
    checker.as_written = Some(&folded);
    checker.run(|_| {}).ok()?;
    checker.finish(wanted, part).ok()
}

impl Checker<'_, '_> {
    /// Folds the arguments that must be constants, in a tree that is otherwise as written.
    pub(super) fn fold_literal_arguments(
        &mut self,
        builtin: &Builtin,
        arguments: &[ExprId],
        operands: &mut Operands,
        span: Span,
    ) {
        let Some(folded) = self.as_written else {
            return;
        };
        for (index, argument) in arguments.iter().enumerate() {
            if let (Accepts::Literal(wanted, _), Some((value, ty))) =
                (builtin.param(index).accepts, &folded[*argument as usize])
                && ty.widens_to(wanted)
            {
                operands[index] = self.constant(value.clone(), wanted, span);
            }
        }
    }
}
