//! Pieces of UEL text with their types, and how larger pieces are made of them.

use std::cell::Cell;

use super::{Translated, refuse};
use crate::builtins::Facts;
use crate::check::{self, Scope};
use crate::diagnostic::{Code, Diagnostic, Severity, Span};
use crate::syntax::{self, Ast, BinaryOp, Expr, Literal, print_name, print_string};
use crate::value::Type;

/// A part that is longer is checked through a stand-in of its type, so that a chain stays linear.
const LONGEST_CHECKED: usize = 120;
/// How many bytes may be checked in all, since a translation can repeat its parts.
const MAX_WORK: usize = 8 << 20;

/// Precedence levels below and above those of UEL's binary operators.
const TERNARY: u8 = 0;
const UNARY: u8 = 8;
const ATOM: u8 = 9;

#[derive(Clone)]
pub(super) struct Fragment {
    pub(super) text: String,
    /// What it translates.
    pub(super) span: Span,
    /// `None` for a bare null, and for what depends on a name when there is no model.
    pub(super) ty: Option<Type>,
    pub(super) nullable: bool,
    /// The value, if it is a string literal.
    pub(super) string: Option<String>,
    level: u8,
    is_checked: bool,
}

impl Fragment {
    pub(super) fn null(span: Span) -> Self {
        Self {
            text: "null".to_owned(),
            span,
            ty: None,
            nullable: true,
            string: None,
            level: ATOM,
            is_checked: true,
        }
    }

    pub(super) fn is_null(&self) -> bool {
        self.text == "null"
    }

    pub(super) fn is(&self, ty: Type) -> bool {
        self.ty == Some(ty)
    }

    pub(super) fn is_integer(&self) -> bool {
        self.ty.is_some_and(Type::is_integer)
    }

    pub(super) fn is_decimal(&self) -> bool {
        self.ty.is_some_and(Type::is_decimal)
    }

    pub(super) fn is_list(&self) -> bool {
        self.ty.is_some_and(Type::is_list)
    }

    /// The value, if it is an integer literal.
    pub(super) fn integer(&self) -> Option<i64> {
        self.text.trim_end_matches('L').parse().ok()
    }

    /// The same, known to have a type even when there is no model to say so.
    pub(super) fn giving(self, ty: Type) -> Self {
        Self {
            ty: self.ty.or(Some(ty)),
            ..self
        }
    }

    pub(super) fn at(self, span: Span) -> Self {
        Self { span, ..self }
    }

    /// The type, for a translation that depends on it.
    pub(super) fn known_type(&self) -> Translated<Type> {
        match self.ty {
            Some(ty) => Ok(ty),
            None if self.is_null() => refuse(
                self.span,
                "a bare null has no meaning here",
                "give a value instead",
            ),
            None => refuse(
                self.span,
                "the translation depends on the type of this",
                "declare its attributes, with their types",
            )
            .map_err(|error| error.about("attribute")),
        }
    }

    fn stand_in(&self) -> String {
        match self.ty {
            _ if !self.is_checked => "unknown".to_owned(),
            Some(ty) if self.text.len() > LONGEST_CHECKED && self.string.is_none() => {
                format!("{ty}(null)")
            }
            _ => self.text.clone(),
        }
    }
}

pub(super) struct Writer<'m> {
    scope: Scope<'m>,
    work: Cell<usize>,
}

impl<'m> Writer<'m> {
    pub(super) fn new(scope: Scope<'m>) -> Self {
        Self {
            scope,
            work: Cell::new(0),
        }
    }

    pub(super) fn has_model(&self) -> bool {
        self.scope.entity.is_some()
    }

    /// Every name that the model gives an attribute or a relationship.
    pub(super) fn names(&self) -> impl Iterator<Item = &'m str> {
        self.scope.schema.entities.iter().flat_map(|entity| {
            let attributes = entity
                .attributes
                .iter()
                .map(|attribute| attribute.name.as_str());
            attributes.chain(
                entity
                    .relationships
                    .iter()
                    .map(|relationship| relationship.name.as_str()),
            )
        })
    }

    pub(super) fn string(&self, value: &str, span: Span) -> Translated {
        self.uel(print_string(value), span)
    }

    pub(super) fn integer(&self, value: i64, span: Span) -> Translated {
        let suffix = if i32::try_from(value).is_ok() {
            ""
        } else {
            "L"
        };
        self.uel(format!("{value}{suffix}"), span)
    }

    pub(super) fn path(&self, names: &[impl AsRef<str>], span: Span) -> Translated {
        let names: Vec<_> = names.iter().map(|name| print_name(name.as_ref())).collect();
        self.uel(names.join("."), span).or_else(|error| match error.kind() {
            Code::BadPath => refuse(
                span,
                error.message(),
                "a rule can name one value of a row: aggregate related rows in a derived attribute, and name that",
            ),
            _ => Err(error),
        })
    }

    /// Text that is UEL already.
    pub(super) fn uel(&self, text: impl Into<String>, span: Span) -> Translated {
        let text = text.into();
        Ok(Fragment {
            text: text.clone(),
            ..self.describe(&text, span)?
        })
    }

    /// A template with `{0}`, `{1}` and so on filled in, in brackets where their neighbours need it.
    pub(super) fn fill(&self, template: &str, parts: &[&Fragment]) -> Translated {
        let span = parts
            .iter()
            .map(|part| part.span)
            .reduce(Span::to)
            .unwrap_or(Span::new(0, 0));
        let (mut text, mut probe, mut rest) = (String::new(), String::new(), template);
        while let Some((before, hole)) = rest.split_once('{') {
            let (index, after) = hole.split_once('}').unwrap_or((hole, ""));
            let part = parts[index.parse().unwrap_or(0)];
            let (open, close) = if part.level < level_between(before, after) {
                ("(", ")")
            } else {
                ("", "")
            };
            text.extend([before, open, &part.text, close]);
            probe.extend([before, open, &part.stand_in(), close]);
            if text.len() > syntax::MAX_EXPRESSION_BYTES {
                return Err(too_large(span));
            }
            rest = after;
        }
        let is_checked = parts.iter().all(|part| part.is_checked);
        let described = self.describe_if(is_checked, &(probe + rest), span)?;
        Ok(Fragment {
            text: text + rest,
            ..described
        })
    }

    /// `open`, the parts with `separator` between them, and `close`.
    pub(super) fn join(
        &self,
        [open, separator, close]: [&str; 3],
        parts: &[Fragment],
    ) -> Translated {
        if let ("", [only]) = (open, parts) {
            return Ok(only.clone());
        }
        let holes: Vec<_> = (0..parts.len())
            .map(|index| format!("{{{index}}}"))
            .collect();
        self.fill(
            &format!("{open}{}{close}", holes.join(separator)),
            &parts.iter().collect::<Vec<_>>(),
        )
    }

    /// The whole translation, checked as it stands.
    pub(super) fn finish(&self, whole: Fragment, span: Span) -> Translated<String> {
        if whole.is_null() {
            return Ok("Bool(null)".to_owned());
        }
        self.work.set(0);
        self.describe(&whole.text, span).map(|_| whole.text)
    }

    fn describe(&self, text: &str, span: Span) -> Translated {
        self.describe_if(true, text, span)
    }

    fn describe_if(&self, may_check: bool, text: &str, span: Span) -> Translated {
        self.work
            .set(self.work.get() + text.len() + LONGEST_CHECKED);
        if self.work.get() > MAX_WORK {
            return Err(too_large(span));
        }
        let ast = syntax::parse(text).map_err(|error| error.at(span))?;
        let mut fragment = Fragment {
            text: String::new(),
            ..Fragment::null(span)
        };
        match ast.nodes.last().map(|(root, _)| root) {
            Some(Expr::Literal(Literal::Null)) => return Ok(fragment),
            Some(Expr::Literal(Literal::String(value))) => {
                fragment.string = Some(value.to_string())
            }
            Some(Expr::Ternary(_)) => fragment.level = TERNARY,
            Some(Expr::Binary(operator, ..)) => fragment.level = operator.precedence(),
            _ if text.starts_with(['-', '!']) => fragment.level = UNARY,
            _ => {}
        }
        let facts = if may_check {
            self.check(&ast, text).map_err(|error| error.at(span))?
        } else {
            None
        };
        fragment.is_checked = facts.is_some();
        fragment.ty = facts.map(|facts| facts.ty);
        fragment.nullable = facts.is_none_or(|facts| facts.nullable);
        Ok(fragment)
    }

    /// What the core knows of an expression; `None` if it has names and there is no model.
    pub(super) fn check(&self, ast: &Ast, text: &str) -> Translated<Option<Facts>> {
        let is_name = |(node, _): &(Expr, Span)| matches!(node, Expr::Path(_) | Expr::Statistic(_));
        if !self.has_model() && ast.nodes.iter().any(is_name) {
            return Ok(None);
        }
        let (tree, diagnostics) = check::check(ast, text, self.scope, None);
        match diagnostics
            .into_iter()
            .find(|found| found.severity() == Severity::Error)
        {
            Some(error) => Err(error),
            None => Ok(tree.map(|tree| tree.facts())),
        }
    }
}

fn too_large(span: Span) -> Diagnostic {
    let error = Diagnostic::new(Code::Limit, "the translation would pass the limit of 1 MiB");
    error
        .at(span)
        .with_help("import its parts as separate attributes")
}

/// The least precedence that a part needs, to stand bare between two pieces of a template.
fn level_between(before: &str, after: &str) -> u8 {
    let level = |operator: Option<&str>| match operator? {
        "?" | ":" => Some(TERNARY),
        "in" | "not" => Some(BinaryOp::In.precedence()),
        marks => syntax::operator(marks).map(BinaryOp::precedence),
    };
    let left = match before {
        _ if before.ends_with(['-', '!']) => ATOM,
        _ if before.ends_with(": ") => TERNARY,
        _ if before.ends_with(':') => TERNARY + 1,
        _ => level(before.split_whitespace().last()).map_or(TERNARY, |level| level + 1),
    };
    let comparisons = BinaryOp::In.precedence()..BinaryOp::Add.precedence();
    let right = match after {
        _ if after.starts_with('[') => ATOM,
        _ if after.starts_with(':') => TERNARY + 1,
        // A comparison of comparisons is legal without brackets, but hard to read.
        _ => level(after.split_whitespace().next()).map_or(TERNARY, |level| {
            if comparisons.contains(&level) {
                comparisons.end
            } else {
                level.max(TERNARY + 1)
            }
        }),
    };
    left.max(right)
}
