//! A cursor over tokens, and the precedence climbing that the three parsers share.

use super::fragment::Writer;
use super::lexer::{Kind, Token, tokens};
use super::{Language, Translated};
use crate::diagnostic::{Code, Diagnostic, Span};

const MAX_NESTING: usize = 64;

pub(super) struct Reader<'s> {
    pub(super) rule: &'s str,
    tokens: Vec<Token<'s>>,
    pub(super) position: usize,
    depth: usize,
}

impl<'s> Reader<'s> {
    pub(super) fn new(rule: &'s str, language: Language) -> Translated<Self> {
        Ok(Self {
            rule,
            tokens: tokens(rule, language)?,
            position: 0,
            depth: 0,
        })
    }

    pub(super) fn peek(&self, ahead: usize) -> &Token<'s> {
        &self.tokens[(self.position + ahead).min(self.tokens.len() - 1)]
    }

    pub(super) fn next(&mut self) -> Token<'s> {
        let token = self.peek(0).clone();
        self.position += 1;
        token
    }

    pub(super) fn eat(&mut self, text: &str) -> bool {
        let is_there = self.peek(0).text == text;
        self.position += usize::from(is_there);
        is_there
    }

    pub(super) fn expect(&mut self, text: &str) -> Translated<()> {
        if self.eat(text) {
            Ok(())
        } else {
            Err(unexpected(self.peek(0), &format!("`{text}`")))
        }
    }

    /// From the start of `first` to the end of the last token read.
    pub(super) fn since(&self, first: Span) -> Span {
        first.to(self.tokens[(self.position - 1).min(self.tokens.len() - 1)].span)
    }
}

pub(super) fn unexpected(token: &Token, wanted: &str) -> Diagnostic {
    let found = if token.kind == Kind::End {
        "the end".to_owned()
    } else {
        format!("`{:.40}`", token.text)
    };
    let error = Diagnostic::new(
        Code::Syntax,
        format!("expected {wanted}, but found {found}"),
    );
    error
        .at(token.span)
        .with_help("check the rule, and that it is in this language")
        .about("language")
}

/// A decimal number, or an integer after `0x` or `0b`, as a UEL literal.
pub(super) fn number(
    writer: &Writer,
    token: &Token,
    is_negative: bool,
    radix_after_zero: u32,
) -> Translated {
    let text = token.text.to_ascii_lowercase();
    let (radix, digits) = match (text.strip_prefix("0x"), text.strip_prefix("0b")) {
        (Some(digits), _) => (16, digits),
        (_, Some(digits)) => (2, digits),
        _ if text.starts_with('0') => (radix_after_zero, text.as_str()),
        _ => (10, text.as_str()),
    };
    let sign = if is_negative { "-" } else { "" };
    if let Ok(value) = i64::from_str_radix(&format!("{sign}{digits}"), radix) {
        return writer.integer(value, token.span);
    }
    match text.parse::<f64>() {
        Ok(_) if text.contains(['.', 'e']) => writer.uel(format!("{sign}{text}"), token.span),
        _ => {
            let error = Diagnostic::new(
                Code::BadNumber,
                "this is neither a 64-bit integer nor a floating-point number",
            );
            Err(error
                .at(token.span)
                .with_help("write it with a decimal point and no suffix"))
        }
    }
}

pub(super) trait Parser<'s>: Sized {
    type Item;
    /// The binary operators, loosest first, with spaces between those of one level.
    const LEVELS: &'static [&'static str];

    fn reader(&mut self) -> &mut Reader<'s>;
    fn operand(&mut self) -> Translated<Self::Item>;
    fn binary(
        &mut self,
        operator: &Token,
        left: Self::Item,
        right: Self::Item,
    ) -> Translated<Self::Item>;

    fn expression(&mut self) -> Translated<Self::Item> {
        self.climb(0)
    }

    fn whole(&mut self) -> Translated<Self::Item> {
        let item = self.expression()?;
        match self.reader().next() {
            Token {
                kind: Kind::End, ..
            } => Ok(item),
            other => Err(unexpected(&other, "an operator")),
        }
    }

    /// Operands joined by the operators of level `least` and tighter.
    fn climb(&mut self, least: usize) -> Translated<Self::Item> {
        let mut left = self.nested(Self::operand)?;
        loop {
            let next = self.reader().peek(0).text;
            let level = Self::LEVELS
                .iter()
                .position(|level| level.split(' ').any(|operator| operator == next));
            let Some(level) = level.filter(|level| *level >= least) else {
                return Ok(left);
            };
            let operator = self.reader().next();
            let right = self.nested(|parser| parser.climb(level + 1))?;
            left = self.binary(&operator, left, right)?;
        }
    }

    fn nested(
        &mut self,
        read: impl FnOnce(&mut Self) -> Translated<Self::Item>,
    ) -> Translated<Self::Item> {
        let reader = self.reader();
        // An operator and its operand each take a level.
        if reader.depth == 2 * MAX_NESTING {
            let error = Diagnostic::new(
                Code::Limit,
                format!("a rule to import is limited to {MAX_NESTING} levels of nesting"),
            );
            return Err(error
                .at(reader.peek(0).span)
                .with_help("import its parts as separate attributes"));
        }
        reader.depth += 1;
        let item = read(self);
        self.reader().depth -= 1;
        item
    }

    /// Parts with commas between them, up to and with `close`.
    fn separated<T>(
        &mut self,
        close: &str,
        mut read: impl FnMut(&mut Self) -> Translated<T>,
    ) -> Translated<Vec<T>> {
        let mut parts = Vec::new();
        while !self.reader().eat(close) {
            if !parts.is_empty() && !self.reader().eat(",") {
                return Err(unexpected(
                    self.reader().peek(0),
                    &format!("`,` or `{close}`"),
                ));
            }
            parts.push(read(self)?);
        }
        Ok(parts)
    }
}
