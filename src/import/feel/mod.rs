//! FEEL, the expression language of DMN. This file parses it.

mod functions;
mod item;
mod lists;
mod numbers;
mod operators;
mod time;

use std::collections::HashSet;

use super::fragment::Writer;
use super::lexer::{Kind, Token};
use super::reader::{Parser, Reader, number, unexpected};
use super::{Language, Translated, refuse};
use item::{Item, Shape};

const KEYWORDS: &[&str] = &[
    "and",
    "or",
    "in",
    "between",
    "if",
    "then",
    "else",
    "instance",
    "satisfies",
    "return",
];
const PROPERTIES: &[&str] = &[
    "year", "month", "day", "hour", "minute", "second", "weekday",
];
const ADDITIVE: usize = 3;
const LONGEST_NAME: usize = 16;

pub(super) fn translate(rule: &str, writer: &Writer) -> Translated {
    let reader = Reader::new(rule, Language::Feel)?;
    let is_bracketed = reader.peek(0).text == "[";
    let mut feel = Feel {
        reader,
        writer,
        names: writer.names().collect(),
        item: None,
    };
    let whole = feel.whole()?;
    if is_bracketed && matches!(&whole.shape, Shape::List(items) if items.len() == 1) {
        return refuse(
            whole.span,
            "FEEL does not tell a list of one item from the item",
            "write the item alone",
        );
    }
    feel.result(&whole)
}

struct Feel<'s> {
    reader: Reader<'s>,
    writer: &'s Writer<'s>,
    names: HashSet<&'s str>,
    /// What `item` means, within a filter.
    item: Option<Item>,
}

impl<'s> Parser<'s> for Feel<'s> {
    type Item = Item;
    const LEVELS: &'static [&'static str] =
        &["or", "and", "= != < <= > >= between in", "+ -", "* /", "**"];

    fn reader(&mut self) -> &mut Reader<'s> {
        &mut self.reader
    }

    fn operand(&mut self) -> Translated<Item> {
        let first = self.reader.peek(0).span;
        let mut item = self.primary()?;
        loop {
            item.span = self.reader.since(first);
            // `[` may also close a range.
            let closes_range = matches!(
                self.reader.peek(1).text,
                "" | ")" | "]" | "," | "and" | "or" | "then" | "else"
            );
            item = if !closes_range && self.reader.eat("[") {
                self.subscript(&item)?
            } else if self.reader.eat(".") {
                let name = self.name()?;
                self.property(&item, &name, self.reader.since(first))?
            } else if self.reader.peek(0).text == "instance" {
                return refuse(
                    self.reader.peek(0).span,
                    "UEL's types are fixed, so it has no `instance of`",
                    "compare with null instead",
                );
            } else {
                return Ok(item);
            };
        }
    }

    fn binary(&mut self, operator: &Token, left: Item, right: Item) -> Translated<Item> {
        match operator.text {
            "between" => {
                self.reader.expect("and")?;
                let high = self.climb(ADDITIVE)?;
                self.within(&left, [(">=", &right), ("<=", &high)])
                    .map(Item::from)
            }
            "in" => self.passes(&left, &right).map(Item::from),
            "and" | "or" => self.logic(operator.text, &[left, right]).map(Item::from),
            "+" | "-" | "*" | "/" | "**" => self.arithmetic(operator.text, &left, &right),
            comparison => self.compare(comparison, &left, &right).map(Item::from),
        }
    }
}

impl Feel<'_> {
    fn primary(&mut self) -> Translated<Item> {
        let (token, writer) = (self.reader.peek(0).clone(), self.writer);
        let is_special = matches!(
            token.text,
            "null" | "true" | "false" | "if" | "for" | "some" | "every" | "function"
        );
        if token.kind == Kind::Word && (!is_special || self.known_name().is_some()) {
            return self.name_or_call();
        }
        self.reader.next();
        let shape = match (&token.kind, token.text) {
            (Kind::Number, digits)
                if digits.bytes().all(|byte| byte.is_ascii_digit())
                    && digits.parse::<i64>().is_err() =>
            {
                Shape::Value(writer.uel(format!("{digits}.0"), token.span)?)
            }
            (Kind::Number, _) => Shape::Value(number(writer, &token, false, 10)?),
            (Kind::Date, text) => {
                Shape::Date(writer.fill("DateTime({0})", &[&writer.string(text, token.span)?])?)
            }
            (Kind::Text(value), _) => Shape::Value(writer.string(value, token.span)?),
            (_, "null" | "true" | "false") => Shape::Value(writer.uel(token.text, token.span)?),
            (_, "if") => return self.conditional(),
            (_, "-") => {
                return self
                    .nested(Self::operand)
                    .and_then(|operand| self.negate(&operand));
            }
            (_, "(" | "[" | "]") => self.bracketed(&token)?,
            (_, "=" | "!=" | "<" | "<=" | ">" | ">=") => {
                Shape::Test(token.text.to_owned(), Box::new(self.climb(ADDITIVE)?))
            }
            (_, "@") => {
                return self
                    .nested(Self::primary)
                    .and_then(|text| self.temporal_literal(&text));
            }
            (_, "{") => {
                return refuse(
                    token.span,
                    "UEL has no contexts",
                    "make each entry an attribute",
                );
            }
            (_, "function") => {
                return refuse(
                    token.span,
                    "UEL has no function definitions",
                    "make its body a derived attribute",
                );
            }
            (_, "for" | "some" | "every") => {
                return refuse(
                    token.span,
                    "UEL has no loops",
                    "use an aggregate over a relationship, such as `any` or `sum`",
                );
            }
            _ => return Err(unexpected(&token, "a value")),
        };
        Ok(Item {
            shape,
            span: self.reader.since(token.span),
        })
    }

    fn conditional(&mut self) -> Translated<Item> {
        let condition = self.expression()?;
        self.reader.expect("then")?;
        let then = self.expression()?;
        self.reader.expect("else")?;
        let otherwise = self.expression()?;
        self.choose(&condition, &then, &otherwise)
    }

    /// A list, a range, a list of tests or an expression in parentheses, after its opening bracket.
    fn bracketed(&mut self, open: &Token) -> Translated<Shape> {
        if open.text == "[" && self.reader.eat("]") {
            return Ok(Shape::List(Vec::new()));
        }
        let first = self.expression()?;
        if self.reader.eat("..") {
            let last = self.expression()?;
            let close = self.reader.next();
            if !matches!(close.text, "]" | ")" | "[") {
                return Err(unexpected(&close, "`]` or `)`"));
            }
            let (above, below) = (
                if open.text == "[" { ">=" } else { ">" },
                if close.text == "]" { "<=" } else { "<" },
            );
            return Ok(Shape::Range(Box::new([(above, first), (below, last)])));
        }
        let mut items = vec![first];
        while self.reader.eat(",") {
            items.push(self.expression()?);
        }
        self.reader.expect(match open.text {
            "(" => ")",
            "[" => "]",
            _ => "..",
        })?;
        Ok(if open.text == "(" && items.len() == 1 {
            items.swap_remove(0).shape
        } else {
            Shape::List(items)
        })
    }

    /// The text of the next `count` tokens, with single spaces.
    fn words(&self, count: usize) -> String {
        let span = self
            .reader
            .peek(0)
            .span
            .to(self.reader.peek(count - 1).span);
        self.reader.rule[span.range()]
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
    }

    /// How many tokens the longest name of the model takes, if one starts here.
    fn known_name(&self) -> Option<usize> {
        let fits = |count: &usize| {
            self.reader.peek(count - 1).kind != Kind::End
                && self.names.contains(self.words(*count).as_str())
        };
        (1..=LONGEST_NAME).rev().find(fits)
    }

    /// The longest name that the model has, or else the words up to a keyword.
    fn name(&mut self) -> Translated<String> {
        if self.reader.peek(0).kind != Kind::Word {
            return Err(unexpected(self.reader.peek(0), "a name"));
        }
        let continues = |token: &Token| {
            matches!(token.kind, Kind::Word | Kind::Number) && !KEYWORDS.contains(&token.text)
        };
        let plain = 1
            + (1..)
                .take_while(|at| continues(self.reader.peek(*at)))
                .count();
        let count = self.known_name().map_or(plain, |known| known.max(plain));
        let name = self.words(count);
        self.reader.position += count;
        Ok(name)
    }

    fn name_or_call(&mut self) -> Translated<Item> {
        let first = self.reader.peek(0).span;
        let function = (1..=5).rev().find(|count| {
            self.reader.peek(*count).text == "(" && functions::exists(&self.words(*count))
        });
        if let Some(count) = function {
            let name = self.words(count);
            self.reader.position += count + 1;
            let arguments = self.separated(")", Self::argument)?;
            return self.call(&name, arguments, self.reader.since(first));
        }
        let mut names = vec![self.name()?];
        if self.reader.peek(0).text == "(" {
            let reason = format!("the function `{}` has no translation", names[0]);
            return refuse(
                self.reader.since(first),
                reason,
                "docs/import.md lists those that have",
            );
        } else if let (Some(item), "item") = (&self.item, names[0].as_str()) {
            return Ok(item.clone());
        }
        loop {
            let path = self.writer.path(&names, self.reader.since(first));
            // What follows an attribute is a property, and what follows a relationship a name.
            if (path.is_ok() && self.writer.has_model()) || !self.reader.eat(".") {
                return path.map(Item::from);
            }
            names.push(self.name()?);
            if let (Ok(before), true) = (
                path,
                names
                    .last()
                    .is_some_and(|name| PROPERTIES.contains(&name.as_str())),
            ) {
                before.known_type()?;
            }
        }
    }

    fn argument(&mut self) -> Translated<(Option<String>, Item)> {
        let count = (0..)
            .take_while(|at| self.reader.peek(*at).kind == Kind::Word)
            .count();
        let name = (count > 0 && self.reader.peek(count).text == ":").then(|| self.words(count));
        self.reader.position += name.as_ref().map_or(0, |_| count + 1);
        Ok((name, self.expression()?))
    }

    /// An index or a filter, after its `[`. A filter is read again for each item of the list.
    fn subscript(&mut self, list: &Item) -> Translated<Item> {
        let start = self.reader.position;
        let tokens = (0..)
            .map(|at| self.reader.peek(at))
            .scan(0, |depth, token| {
                *depth += i32::from(token.text == "[") - i32::from(token.text == "]");
                (*depth >= 0 && token.kind != Kind::End).then_some(token)
            });
        if !{ tokens }.any(|token| token.text == "item") {
            let index = self.expression()?;
            self.reader.expect("]")?;
            return self.index(list, &index);
        }
        let (outer, mut tests) = (self.item.take(), Vec::new());
        for item in self.written_items(list)? {
            (self.reader.position, self.item) = (start, Some(item.clone()));
            tests.push((self.expression()?, item.clone()));
        }
        self.item = outer;
        self.reader.expect("]")?;
        self.keep(&tests)
    }
}
