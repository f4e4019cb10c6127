//! Tokens to a tree, by operator precedence. It recurses only for nesting, which is limited.

use std::borrow::Cow;

use smallvec::{SmallVec, smallvec};

use super::ast::{Ast, BinaryOp, Expr, ExprId, Literal, Name, Statistic, UnaryOp};
use super::hints;
use super::lexer::{Kind, Token, token_at, unescape};
use crate::diagnostic::{Code, Diagnostic, Span};

pub(crate) const MAX_EXPRESSION_BYTES: usize = 1 << 20;
const MAX_NESTING: usize = 200;

type Parsed<T = ExprId> = Result<T, Diagnostic>;

/// Parses a whole expression.
pub(crate) fn parse(source: &str) -> Parsed<Ast<'_>> {
    let mut parser = Parser::new(source)?;
    parser.ternary()?;
    parser.finish()
}

/// What follows the expression in a clause of a query.
#[derive(Debug, PartialEq)]
pub(crate) enum Suffix<'s> {
    /// `as NAME`.
    Alias(Name<'s>),
    /// `asc` or `desc`.
    Direction { descending: bool },
}

/// Parses an expression that may be followed by `as NAME`, `asc` or `desc`.
pub(crate) fn parse_with_suffix(source: &str) -> Parsed<(Ast<'_>, Option<(Suffix<'_>, Span)>)> {
    let mut parser = Parser::new(source)?;
    parser.ternary()?;
    let span = parser.next.span;
    let suffix = match parser.text(parser.next).to_ascii_lowercase().as_str() {
        "as" => {
            parser.advance()?;
            Some(Suffix::Alias(match parser.next.kind {
                Kind::String => parser.quoted_name()?,
                _ => parser.name()?,
            }))
        }
        word @ ("asc" | "desc") => {
            parser.advance()?;
            Some(Suffix::Direction {
                descending: word == "desc",
            })
        }
        _ => None,
    };
    Ok((parser.finish()?, suffix.map(|suffix| (suffix, span))))
}

struct Parser<'s> {
    source: &'s str,
    previous: Token,
    next: Token,
    nodes: Vec<(Expr<'s>, Span)>,
    nesting: usize,
}

impl<'s> Parser<'s> {
    fn new(source: &'s str) -> Parsed<Self> {
        if source.len() > MAX_EXPRESSION_BYTES {
            let message = "the expression is longer than the limit of 1 MiB";
            return Err(Diagnostic::new(Code::Limit, message)
                .at(Span::default())
                .with_help("split it into derived attributes"));
        }
        Ok(Self {
            source,
            previous: Token {
                kind: Kind::End,
                span: Span::default(),
            },
            next: token_at(source, 0)?,
            nodes: Vec::with_capacity((source.len() / 4 + 2).min(64)),
            nesting: 0,
        })
    }

    fn finish(self) -> Parsed<Ast<'s>> {
        match self.next.kind {
            Kind::End => Ok(Ast { nodes: self.nodes }),
            _ => Err(self.unexpected("an operator")),
        }
    }

    fn text(&self, token: Token) -> &'s str {
        &self.source[token.span.range()]
    }

    fn advance(&mut self) -> Parsed<Token> {
        let after = token_at(self.source, self.next.span.end())?;
        self.previous = std::mem::replace(&mut self.next, after);
        Ok(self.previous)
    }

    fn at(&self, mark: u8) -> bool {
        self.next.kind == Kind::Mark(mark)
    }

    fn eat(&mut self, mark: u8) -> Parsed<bool> {
        let found = self.at(mark);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn expect(&mut self, mark: u8) -> Parsed<()> {
        if self.eat(mark)? {
            return Ok(());
        }
        Err(self.unexpected(&format!("`{}`", char::from(mark))))
    }

    fn unexpected(&self, expected: &str) -> Diagnostic {
        hints::unexpected(self.source, self.previous, self.next, expected)
    }

    /// Adds a node that runs from `start` to the last token read.
    fn push(&mut self, expr: Expr<'s>, start: Span) -> ExprId {
        self.push_exactly(expr, start.to(self.previous.span))
    }

    fn push_exactly(&mut self, expr: Expr<'s>, span: Span) -> ExprId {
        self.nodes.push((expr, span));
        (self.nodes.len() - 1) as ExprId
    }

    fn span(&self, id: ExprId) -> Span {
        self.nodes[id as usize].1
    }

    fn nested(&mut self, part: fn(&mut Self) -> Parsed) -> Parsed {
        if self.nesting == MAX_NESTING {
            let message = format!("nesting is deeper than the limit of {MAX_NESTING} levels");
            return Err(Diagnostic::new(Code::Limit, message)
                .at(self.previous.span)
                .with_help("move inner parts into derived attributes"));
        }
        self.nesting += 1;
        let id = part(self)?;
        self.nesting -= 1;
        Ok(id)
    }

    fn ternary(&mut self) -> Parsed {
        let first = self.binary()?;
        if !self.at(b'?') {
            return Ok(first);
        }
        let mut parts = smallvec![first];
        while self.eat(b'?')? {
            parts.push(self.nested(Self::ternary)?);
            self.expect(b':')?;
            parts.push(self.binary()?);
        }
        Ok(self.push(Expr::Ternary(parts), self.span(first)))
    }

    fn binary(&mut self) -> Parsed {
        let mut waiting: SmallVec<[(ExprId, BinaryOp, Span); 7]> = SmallVec::new();
        loop {
            let mut right = self.unary()?;
            let operator = self.binary_operator()?;
            let precedence = operator.map_or(0, |(op, _)| op.precedence());
            while let Some(&(left, op, at)) = waiting.last()
                && op.precedence() >= precedence
            {
                waiting.pop();
                let span = self.span(left).to(self.span(right));
                right = self.push_exactly(Expr::Binary(op, at, left, right), span);
            }
            match operator {
                Some((op, at)) => waiting.push((right, op, at)),
                None => return Ok(right),
            }
        }
    }

    fn binary_operator(&mut self) -> Parsed<Option<(BinaryOp, Span)>> {
        let start = self.next.span;
        let op = match self.next.kind {
            Kind::Operator(op) => op,
            Kind::Word if self.text(self.next) == "in" => BinaryOp::In,
            Kind::Word
                if self.text(self.next) == "not"
                    && self.text(token_at(self.source, start.end())?) == "in" =>
            {
                self.advance()?;
                BinaryOp::NotIn
            }
            _ => return Ok(None),
        };
        Ok(Some((op, start.to(self.advance()?.span))))
    }

    fn unary(&mut self) -> Parsed {
        let start = self.next.span;
        let op = match self.next.kind {
            Kind::Operator(BinaryOp::Subtract) => UnaryOp::Negate,
            Kind::Mark(b'!') => UnaryOp::Not,
            _ => return self.primary().and_then(|operand| self.subscripts(operand)),
        };
        self.advance()?;
        if op == UnaryOp::Negate && self.next.kind == Kind::Number {
            return self.number(start, true);
        }
        let operand = self.nested(Self::unary)?;
        Ok(self.push(Expr::Unary(op, operand), start))
    }

    fn subscripts(&mut self, mut list: ExprId) -> Parsed {
        while self.eat(b'[')? {
            let from = (!self.at(b':'))
                .then(|| self.nested(Self::ternary))
                .transpose()?;
            let expr = match from {
                Some(index) if !self.at(b':') => Expr::Index(list, index),
                _ => {
                    self.advance()?;
                    let to = (!self.at(b']')).then(|| self.nested(Self::ternary));
                    Expr::Slice(list, from, to.transpose()?)
                }
            };
            self.expect(b']')?;
            list = self.push(expr, self.span(list));
        }
        Ok(list)
    }

    fn primary(&mut self) -> Parsed {
        let token = self.next;
        let literal = match (token.kind, self.text(token)) {
            (Kind::Number, _) => return self.number(token.span, false),
            (Kind::String, _) => Literal::String(unescape(self.source, token)?),
            (Kind::Word, "true") => Literal::Bool(true),
            (Kind::Word, "false") => Literal::Bool(false),
            (Kind::Word, "null") => Literal::Null,
            (Kind::Word, "in") => return Err(self.unexpected("a value")),
            (Kind::Word | Kind::QuotedName, _) => return self.path_or_call(),
            (Kind::Mark(b'('), _) => {
                self.advance()?;
                let inner = self.nested(Self::ternary)?;
                if self.at(b',') {
                    let help = "a list is written in square brackets: `x in [1, 2]`";
                    return Err(self.unexpected("`)`").with_help(help));
                }
                self.expect(b')')?;
                return Ok(self.push(Expr::Parenthesized(inner), token.span));
            }
            (Kind::Mark(b'['), _) => {
                self.advance()?;
                let items = self.items(b']')?.into_vec();
                return Ok(self.push(Expr::List(items), token.span));
            }
            _ => return Err(self.unexpected("a value")),
        };
        self.advance()?;
        Ok(self.push(Expr::Literal(literal), token.span))
    }

    fn items(&mut self, closer: u8) -> Parsed<SmallVec<[ExprId; 4]>> {
        let mut items = SmallVec::new();
        while !self.eat(closer)? {
            if !items.is_empty() && !self.eat(b',')? {
                return Err(self.unexpected(&format!("`,` or `{}`", char::from(closer))));
            }
            items.push(self.nested(Self::ternary)?);
        }
        Ok(items)
    }

    fn name(&mut self) -> Parsed<Name<'s>> {
        match self.next.kind {
            Kind::Word => {
                let token = self.advance()?;
                Ok(Name {
                    text: Cow::Borrowed(self.text(token)),
                    span: token.span,
                })
            }
            Kind::QuotedName => self.quoted_name(),
            _ => Err(self.unexpected("a name")),
        }
    }

    fn quoted_name(&mut self) -> Parsed<Name<'s>> {
        let text = unescape(self.source, self.next)?;
        let span = self.advance()?.span;
        Ok(Name { text, span })
    }

    fn path_or_call(&mut self) -> Parsed {
        let start = self.next.span;
        let mut all_words = self.next.kind == Kind::Word;
        let mut names: SmallVec<[Name<'s>; 1]> = smallvec![self.name()?];
        if self.at(b'.') && all_words && names[0].text.bytes().all(|b| b.is_ascii_digit()) {
            return Err(self.unexpected("an operator"));
        }
        while self.eat(b'.')? {
            all_words &= self.next.kind == Kind::Word;
            names.push(self.name()?);
        }
        if !all_words || !self.at(b'(') {
            return Ok(self.push(Expr::Path(names), start));
        }
        let function = self.function_name(&names);
        self.advance()?;
        if function.text.eq_ignore_ascii_case("List") {
            return self.list_cast(start);
        }
        if function.text == "aggregate" {
            return self.statistic(start);
        }
        let arguments = self.items(b')')?;
        Ok(self.push(Expr::Call(function, arguments), start))
    }

    fn function_name(&self, words: &[Name<'s>]) -> Name<'s> {
        let span = words[0].span.to(self.previous.span);
        let written = &self.source[span.range()];
        let length = words.iter().map(|word| word.text.len() + 1).sum::<usize>() - 1;
        let text = if written.len() == length {
            Cow::Borrowed(written)
        } else {
            let words: Vec<&str> = words.iter().map(|word| &*word.text).collect();
            Cow::Owned(words.join("."))
        };
        Name { text, span }
    }

    /// The rest of `aggregate(name[keys], ...)`.
    fn statistic(&mut self, start: Span) -> Parsed {
        let name = self.name()?;
        let keys = if self.eat(b'[')? {
            self.items(b']')?
        } else {
            SmallVec::new()
        };
        let mut period = Vec::new();
        while self.eat(b',')? {
            if !matches!(self.next.kind, Kind::Word | Kind::Number) {
                let help = "a period is written `Current, Day` or `Last, 7, Day` or `AllTime`";
                return Err(self.unexpected("a word or a number").with_help(help));
            }
            let token = self.advance()?;
            period.push(Name {
                text: Cow::Borrowed(self.text(token)),
                span: token.span,
            });
        }
        self.expect(b')')?;
        Ok(self.push(
            Expr::Statistic(Box::new(Statistic { name, keys, period })),
            start,
        ))
    }

    /// The rest of `List(item)(operand)`.
    fn list_cast(&mut self, start: Span) -> Parsed {
        let usage = |error: Diagnostic| {
            error.with_help("a list is `[1, 2]`, and a cast to a list type is `List(String)([])`")
        };
        let mut item = self.name().map_err(usage)?;
        if item.text.eq_ignore_ascii_case("decimal") && self.at(b'(') {
            let mut text = item.text.into_owned();
            while matches!(self.next.kind, Kind::Mark(b'(' | b',') | Kind::Number) {
                let token = self.advance()?;
                text += self.text(token);
                text.push(' ');
            }
            let span = item.span.to(self.next.span);
            self.expect(b')').map_err(usage)?;
            let text = Cow::Owned(
                text.replace("( ", "(")
                    .replace(" ,", ",")
                    .trim_end()
                    .to_owned()
                    + ")",
            );
            item = Name { text, span };
        }
        self.expect(b')')
            .and_then(|()| self.expect(b'('))
            .map_err(usage)?;
        let operand = self.nested(Self::ternary)?;
        self.expect(b')')?;
        Ok(self.push(Expr::ListCast(item, operand), start))
    }

    /// Takes the sign too, since the least integers have no positive twin.
    fn number(&mut self, start: Span, negative: bool) -> Parsed {
        let token = self.advance()?;
        let literal = number_literal(self.text(token), negative, start.to(token.span))?;
        Ok(self.push(Expr::Literal(literal), start))
    }
}

fn number_literal(text: &str, negative: bool, span: Span) -> Parsed<Literal<'static>> {
    let out_of_range = |ty: &str, help: &str| {
        Diagnostic::new(
            Code::BadNumber,
            format!("this number is outside the range of {ty}"),
        )
        .at(span)
        .with_help(help)
    };
    if text.bytes().any(|byte| matches!(byte, b'.' | b'e' | b'E')) {
        let value: f64 = text.parse().map_err(|_| hints::malformed_number(span))?;
        let mantissa = text.split(['e', 'E']).next().unwrap_or(text);
        if value.is_infinite() || (value == 0.0 && mantissa.contains(|c| matches!(c, '1'..='9'))) {
            let help = "a Double that is not zero lies between 4.94e-324 and 1.79e308 in size";
            return Err(out_of_range("Double", help));
        }
        return Ok(Literal::Double(if negative { 0.0 - value } else { value }));
    }
    let digits = text.trim_end_matches('L');
    let value = (digits.parse::<u64>().ok().map(i128::from))
        .and_then(|size| i64::try_from(if negative { -size } else { size }).ok())
        .ok_or_else(|| out_of_range("Int64", &format!("write {digits}.0 for a Double")))?;
    if digits.len() < text.len() {
        return Ok(Literal::Int64(value));
    }
    i32::try_from(value)
        .map(Literal::Int32)
        .map_err(|_| out_of_range("Int32", &format!("write {value}L for an Int64")))
}
