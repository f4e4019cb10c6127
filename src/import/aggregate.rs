//! The expression language of AggreGate.

use super::fragment::{Fragment, Writer};
use super::lexer::{Kind, Token};
use super::reader::{Parser, Reader, number, unexpected};
use super::{Language, Translated, refuse};
use crate::diagnostic::Span;
use crate::value::Type;

/// Each function, and the one of UEL that takes the same arguments.
const FUNCTIONS: &[(&str, &str)] = &[
    ("substring", "string.substring"),
    ("length", "string.length"),
    ("lower", "string.toLowerCase"),
    ("upper", "string.toUpperCase"),
    ("contains", "string.contains"),
    ("startsWith", "string.startsWith"),
    ("endsWith", "string.endsWith"),
    ("min", "number.min"),
    ("max", "number.max"),
    ("abs", "number.abs"),
    ("floor", "number.floor"),
    ("ceil", "number.ceil"),
    ("sqrt", "math.sqrt"),
    ("pow", "math.pow"),
    ("exp", "math.exp"),
    ("log10", "math.log10"),
    ("sin", "math.sin"),
    ("cos", "math.cos"),
    ("tan", "math.tan"),
    ("asin", "math.asin"),
    ("acos", "math.acos"),
    ("atan", "math.atan"),
];

pub(super) fn translate(rule: &str, writer: &Writer) -> Translated {
    Aggregate {
        reader: Reader::new(rule, Language::Aggregate)?,
        writer,
        quotients: Vec::new(),
    }
    .whole()
}

struct Aggregate<'s> {
    reader: Reader<'s>,
    writer: &'s Writer<'s>,
    /// The divisions that AggreGate gives as an integer where they come out whole.
    quotients: Vec<Span>,
}

impl<'s> Parser<'s> for Aggregate<'s> {
    type Item = Fragment;
    const LEVELS: &'static [&'static str] = &[
        "||",
        "&&",
        "|",
        "^",
        "&",
        "== = != ~=",
        "< <= > >=",
        "+ -",
        "* / %",
    ];

    fn reader(&mut self) -> &mut Reader<'s> {
        &mut self.reader
    }

    fn expression(&mut self) -> Translated {
        let condition = self.climb(0)?;
        if !self.reader.eat("?") {
            return Ok(condition);
        }
        let then = self.nested(Self::expression)?;
        self.reader.expect(":")?;
        let otherwise = self.nested(Self::expression)?;
        self.writer
            .fill("{0} ? {1} : {2}", &[&condition, &then, &otherwise])
    }

    fn operand(&mut self) -> Translated {
        let (token, writer) = (self.reader.next(), self.writer);
        let operand = match (&token.kind, token.text) {
            (Kind::Number, _) => number(writer, &token, false, 8),
            (Kind::Text(value), _) => writer.string(value, token.span),
            (Kind::Reference, _) => self.reference(&token),
            (_, "null" | "true" | "false") => writer.uel(token.text, token.span),
            (Kind::Word, _) => self.call(&token),
            (_, "-") if self.reader.peek(0).kind == Kind::Number => {
                number(writer, &self.reader.next(), true, 8)
            }
            (_, "-") => writer.fill("-{0}", &[&self.nested(Self::operand)?]),
            (_, "!") => writer.fill("!{0}", &[&self.nested(Self::operand)?]),
            (_, "~") => writer.fill("bit.not({0})", &[&self.nested(Self::operand)?]),
            (_, "(") => self
                .expression()
                .and_then(|inner| self.reader.expect(")").map(|()| inner)),
            _ => Err(unexpected(&token, "a value")),
        }?;
        Ok(operand.at(self.reader.since(token.span)))
    }

    fn binary(&mut self, operator: &Token, a: Fragment, b: Fragment) -> Translated {
        let writer = self.writer;
        let has_fraction = [&a, &b]
            .iter()
            .any(|side| side.is(Type::DOUBLE) || side.is_decimal());
        let template = match operator.text {
            "+" => return writer.add_or_join(&a, &b, |part| self.text(part)),
            "~=" => {
                let pattern = writer.pattern(&b, false)?;
                // Checked alone first, so that no stray bracket can pair with those around it.
                writer.fill(
                    "string.matches({0}, {1})",
                    &[&a, &writer.string(&pattern, b.span)?],
                )?;
                let whole = writer.string(&format!("^({pattern})$"), b.span)?;
                return Ok(writer
                    .fill("string.matches({0}, {1})", &[&a, &whole])?
                    .giving(Type::BOOL));
            }
            "/" if !(is_exact_quotient(&a, &b) || has_fraction) => {
                return self.quotient(&a, &b);
            }
            "%" if has_fraction => {
                return refuse(
                    operator.span,
                    "AggreGate drops the fractions before `%`, which its specification does not say",
                    "use `%` on integers only",
                );
            }
            "&" => "bit.and({0}, {1})",
            "|" => "bit.or({0}, {1})",
            "^" => "bit.xor({0}, {1})",
            "=" => "{0} == {1}",
            same => &format!("{{0}} {same} {{1}}"),
        };
        let result = writer.fill(template, &[&a, &b])?;
        let is_real = "-*/".contains(operator.text) && (a.is(Type::DOUBLE) || b.is(Type::DOUBLE));
        Ok(if is_real {
            result.giving(Type::DOUBLE)
        } else {
            result
        })
    }
}

/// Whether one literal divides another.
fn is_exact_quotient(a: &Fragment, b: &Fragment) -> bool {
    a.integer()
        .zip(b.integer())
        .is_some_and(|(a, b)| a.checked_rem(b) == Some(0))
}

impl Aggregate<'_> {
    /// A quotient keeps its fraction, of integers too.
    fn quotient(&mut self, a: &Fragment, b: &Fragment) -> Translated {
        let template = match b.integer() {
            Some(literal) => format!("{{0}} / {literal}.0"),
            None => "Double({0}) / {1}".to_owned(),
        };
        // Checked as it is written first, since the cast would also read a String.
        self.writer.fill("{0} / {1}", &[a, b])?;
        let quotient = self.writer.fill(&template, &[a, b])?;
        let span = a.span.to(b.span);
        self.quotients.push(span);
        Ok(quotient.giving(Type::DOUBLE).at(span))
    }

    fn text(&self, part: &Fragment) -> Translated {
        if !part.is(Type::DOUBLE) {
            return self.writer.plain_text(part);
        }
        if self
            .quotients
            .iter()
            .any(|span| part.span.to(*span) == part.span)
        {
            return refuse(
                part.span,
                "AggreGate writes a quotient of integers with or without a point, depending on its value",
                "divide by a floating-point number, as in `/ 2.0`",
            );
        }
        self.writer.fill("String({0})", &[part])
    }

    fn reference(&self, token: &Token) -> Translated {
        let name = token.text[1..token.text.len() - 1].trim();
        if self.writer.names().any(|known| known == name) {
            return self.writer.path(&[name], token.span);
        } else if name.contains('[') {
            return refuse(
                token.span,
                "this reads a row by its number, and a table's rows have none",
                "name an attribute, or follow a relationship",
            );
        } else if name.is_empty() || name.contains([':', '(', '$', '#', '@']) {
            return refuse(
                token.span,
                "this reads a device or its context, which SQL cannot reach",
                "store the value in a column, and name that",
            );
        }
        self.writer
            .path(&name.split('.').collect::<Vec<_>>(), token.span)
    }

    fn call(&mut self, name: &Token) -> Translated {
        if !self.reader.eat("(") {
            return refuse(
                name.span,
                format!("`{}` is neither a value nor a call", name.text),
                "put a reference in braces, as in `{speed}`",
            );
        }
        let Some((_, same)) = FUNCTIONS.iter().find(|(known, _)| *known == name.text) else {
            return refuse(
                name.span,
                format!("the function `{}` has no translation", name.text),
                "docs/import.md lists those that have",
            );
        };
        let mut arguments = self.separated(")", Self::expression)?;
        // A number converts by itself where a string is wanted.
        let strings = match name.text {
            "substring" => 1,
            _ if same.starts_with("string.") => arguments.len(),
            _ => 0,
        };
        for argument in arguments
            .iter_mut()
            .take(strings)
            .filter(|argument| argument.ty.is_some_and(Type::is_number))
        {
            *argument = self.text(argument)?;
        }
        let call = self
            .writer
            .join([&format!("{same}("), ", ", ")"], &arguments);
        let call = call.map_err(|error| error.at(self.reader.since(name.span)))?;
        Ok(if same.starts_with("math.") {
            call.giving(Type::DOUBLE)
        } else {
            call
        })
    }
}
