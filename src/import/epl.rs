//! The expressions of Apama EPL.

use super::fragment::{Fragment, Writer};
use super::lexer::{Kind, Token};
use super::reader::{Parser, Reader, number, unexpected};
use super::{Language, Translated, refuse};
use crate::value::Type;

/// `not` binds more loosely than the level of this number.
const RELATIONAL: usize = 3;

/// Each method, how many arguments it takes, and its translation.
const METHODS: &[(&str, usize, &str)] = &[
    ("size", 0, "list.size({0})"),
    ("length", 0, "string.length({0})"),
    ("toUpper", 0, "string.toUpperCase({0})"),
    ("toLower", 0, "string.toLowerCase({0})"),
    ("abs", 0, "number.abs({0})"),
    ("formatFixed", 1, "number.format({0}, {1})"),
];

pub(super) fn translate(rule: &str, writer: &Writer) -> Translated {
    Epl {
        reader: Reader::new(rule, Language::Epl)?,
        writer,
    }
    .whole()
}

struct Epl<'s> {
    reader: Reader<'s>,
    writer: &'s Writer<'s>,
}

impl<'s> Parser<'s> for Epl<'s> {
    type Item = Fragment;
    const LEVELS: &'static [&'static str] = &[
        "or",
        "xor",
        "and",
        "< <= > >= = !=",
        "<< >>",
        "+ -",
        "* / %",
    ];

    fn reader(&mut self) -> &mut Reader<'s> {
        &mut self.reader
    }

    fn operand(&mut self) -> Translated {
        let (token, writer) = (self.reader.next(), self.writer);
        let is_plain_number =
            self.reader.peek(0).kind == Kind::Number && self.reader.peek(1).text != ".";
        let operand = match token.text {
            "not" => {
                let operand = self.climb(RELATIONAL)?;
                let is_bitwise = operand.known_type()?.is_integer();
                let negated = writer.fill(
                    if is_bitwise { "bit.not({0})" } else { "!{0}" },
                    &[&operand],
                )?;
                Ok(negated.giving(Type::BOOL))
            }
            "-" if is_plain_number => number(writer, &self.reader.next(), true, 10),
            "-" => writer.fill("-{0}", &[&self.nested(Self::operand)?]),
            "+" => self.nested(Self::operand),
            _ => self
                .primary(&token)
                .and_then(|primary| self.postfixes(primary.at(self.reader.since(token.span)))),
        }?;
        Ok(operand.at(self.reader.since(token.span)))
    }

    fn binary(&mut self, operator: &Token, a: Fragment, b: Fragment) -> Translated {
        let writer = self.writer;
        let is_mixed = |a: &Fragment, b: &Fragment| a.is_integer() && b.is(Type::DOUBLE);
        if is_mixed(&a, &b) || is_mixed(&b, &a) {
            return refuse(
                operator.span,
                "EPL does not mix an integer with a float",
                "write the integer with `.0`, or call `toFloat()` on it",
            );
        }
        let is_bitwise = || {
            b.ty.map_or_else(|| a.known_type(), Ok)
                .map(Type::is_integer)
        };
        let (template, ty) = match operator.text {
            "+" => return writer.add_or_join(&a, &b, |part| writer.plain_text(part)),
            "and" | "or" | "xor" if is_bitwise()? => (
                format!("bit.{}({{0}}, {{1}})", operator.text),
                Some(Type::INT64),
            ),
            "and" => ("{0} && {1}".to_owned(), Some(Type::BOOL)),
            "or" => ("{0} || {1}".to_owned(), Some(Type::BOOL)),
            "xor" => {
                // `!=` would take any two values, so `&&` checks that these are Bools.
                writer.fill("{0} && {1}", &[&a, &b])?;
                ("{0} != {1}".to_owned(), Some(Type::BOOL))
            }
            "<<" => ("bit.shiftLeft({0}, {1})".to_owned(), Some(Type::INT64)),
            ">>" => ("bit.shiftRight({0}, {1})".to_owned(), Some(Type::INT64)),
            "=" => ("{0} == {1}".to_owned(), Some(Type::BOOL)),
            same @ ("-" | "*" | "/" | "%") => (format!("{{0}} {same} {{1}}"), a.ty.or(b.ty)),
            same => (format!("{{0}} {same} {{1}}"), Some(Type::BOOL)),
        };
        Ok(ty
            .into_iter()
            .fold(writer.fill(&template, &[&a, &b])?, Fragment::giving))
    }
}

impl Epl<'_> {
    fn primary(&mut self, token: &Token) -> Translated {
        let writer = self.writer;
        match (&token.kind, token.text) {
            (Kind::Number, _) => number(writer, token, false, 10),
            (Kind::Text(value), _) => writer.string(value, token.span),
            (_, "true" | "false") => writer.uel(token.text, token.span),
            (_, "from" | "all") => refuse(
                token.span,
                "a stream has no value in a row",
                "declare an aggregate over a window in the model",
            ),
            (_, "new" | "<") => refuse(
                token.span,
                "UEL has no events, objects or `any`",
                "name their fields as attributes",
            ),
            (Kind::Word, _) if self.reader.peek(0).text == "(" => refuse(
                token.span,
                "an action runs in the correlator, not in SQL",
                "write out what it computes",
            ),
            (Kind::Word, first) => {
                let mut names = vec![first];
                while self.reader.peek(1).kind == Kind::Word
                    && self.reader.peek(2).text != "("
                    && self.reader.eat(".")
                {
                    names.push(self.reader.next().text);
                }
                writer.path(&names, self.reader.since(token.span))
            }
            (_, "(") => self
                .expression()
                .and_then(|inner| self.reader.expect(")").map(|()| inner)),
            (_, "[") => {
                let items = self.separated("]", Self::expression)?;
                writer
                    .join(["[", ", ", "]"], &items)
                    .map_err(|error| error.at(self.reader.since(token.span)))
            }
            _ => Err(unexpected(token, "a value")),
        }
    }

    fn postfixes(&mut self, mut value: Fragment) -> Translated {
        loop {
            let span = value.span;
            value = if self.reader.eat("[") {
                let index = self.expression()?;
                self.reader.expect("]")?;
                self.writer.fill("{0}[{1}]", &[&value, &index])
            } else if self.reader.eat(".") {
                self.method(&value)
            } else {
                return Ok(value);
            }?
            .at(self.reader.since(span));
        }
    }

    fn method(&mut self, receiver: &Fragment) -> Translated {
        let name = self.reader.next();
        self.reader.expect("(")?;
        let arguments = self.separated(")", Self::expression)?;
        let known = METHODS
            .iter()
            .find(|(known, count, _)| *known == name.text && *count == arguments.len());
        match (name.text, known) {
            (_, Some((_, _, template))) => self.writer.fill(
                template,
                &[receiver].into_iter().chain(&arguments).collect::<Vec<_>>(),
            ),
            ("toString", _) if arguments.is_empty() => self.writer.plain_text(receiver),
            ("toFloat", _) if arguments.is_empty() && receiver.known_type()?.is_number() => {
                self.writer.fill("Double({0})", &[receiver])
            }
            _ => refuse(
                name.span,
                format!("this use of `{}` has no translation", name.text),
                "docs/import.md lists the methods that have",
            ),
        }
    }
}
