//! What several languages mean alike, and UEL spells at more length.

use super::fragment::{Fragment, Writer};
use super::{Translated, refuse};
use crate::value::Type;

#[derive(Clone, Copy, Default)]
pub(super) struct Search {
    /// Neither the list nor any of its items is null.
    pub(super) has_no_nulls: bool,
    pub(super) negated: bool,
}

impl Writer<'_> {
    /// A bare null given a type, and anything else as it is.
    pub(super) fn typed(&self, part: &Fragment, ty: Type) -> Translated {
        if part.is_null() {
            self.uel(format!("{ty}(null)"), part.span)
        } else {
            Ok(part.clone())
        }
    }

    /// Whether a list holds a value, where null is a value like any other.
    pub(super) fn holds(&self, list: &Fragment, sought: &Fragment) -> Translated {
        self.search(list, sought, Search::default())
    }

    /// The same, more briefly where more is known.
    pub(super) fn search(&self, list: &Fragment, sought: &Fragment, how: Search) -> Translated {
        let template = match (sought.nullable, how.has_no_nulls, how.negated) {
            (false, _, false) => "{1} in {0}",
            (false, _, true) => "{1} not in {0}",
            (true, true, false) => "coalesce({1} in {0}, false)",
            (true, true, true) => "coalesce({1} not in {0}, true)",
            (true, false, false) => "list.size(list.indicesOf({0}, {1})) > 0",
            (true, false, true) => "list.size(list.indicesOf({0}, {1})) < 1",
        };
        Ok(self.fill(template, &[list, sought])?.giving(Type::BOOL))
    }

    /// A value as text, where a whole Double has no fraction.
    pub(super) fn plain_text(&self, part: &Fragment) -> Translated {
        let template = match part.known_type()? {
            Type::STRING => return Ok(part.clone()),
            Type::DOUBLE => match part.text.parse::<f64>() {
                Ok(literal) if literal.fract() == 0.0 && literal.abs() < 1e18 => {
                    "String(Int64({0}))"
                }
                Ok(_) => "String({0})",
                Err(_) => "Int64({0}) == {0} ? String(Int64({0})) : String({0})",
            },
            ty if ty.is_integer() || ty == Type::BOOL => "String({0})",
            ty => {
                return refuse(
                    part.span,
                    format!("UEL does not write a {ty} as that language does"),
                    "build the text from its parts",
                );
            }
        };
        self.fill(template, &[part])
    }

    /// `a + b`, which joins the two as text if either is a String.
    pub(super) fn add_or_join(
        &self,
        a: &Fragment,
        b: &Fragment,
        text: impl Fn(&Fragment) -> Translated,
    ) -> Translated {
        if a.known_type()? == Type::STRING || b.known_type()? == Type::STRING {
            return self.fill("{0} + {1}", &[&text(a)?, &text(b)?]);
        }
        self.fill("{0} + {1}", &[a, b])
    }

    /// A literal regular expression with the same meaning in UEL, where `.` takes line ends too.
    pub(super) fn pattern(&self, pattern: &Fragment, dot_takes_all: bool) -> Translated<String> {
        let Some(written) = &pattern.string else {
            return refuse(
                pattern.span,
                "a pattern must be a literal",
                "write the pattern in the rule",
            );
        };
        let (mut plain, mut in_class, mut chars) = (String::new(), false, written.chars());
        while let Some(c) = chars.next() {
            match c {
                '\\' => plain.extend([c].into_iter().chain(chars.next())),
                '.' if !in_class && !dot_takes_all => plain.push_str(r"[^\n\r]"),
                '[' | '&' if in_class && (c == '[' || plain.ends_with('&')) => {
                    return refuse(
                        pattern.span,
                        "UEL's patterns cannot combine classes",
                        "list the characters in one class",
                    );
                }
                _ => {
                    in_class = (in_class || c == '[') && c != ']';
                    plain.push(c);
                }
            }
        }
        Ok(plain)
    }
}
