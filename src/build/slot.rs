//! Parses the expression between a template's braces.

use std::cell::RefCell;

use super::Result;
use super::file::{Signature, variant};
use super::vocabulary::INTRINSICS;

/// The operators, loosest first, each with the Rust for a slot that applies it.
const OPERATORS: [&[(&str, &str)]; 4] = [
    &[("||", "Or(")],
    &[
        ("==", "Compare(Comparison::Equal, "),
        ("!=", "Compare(Comparison::NotEqual, "),
        ("<=", "Compare(Comparison::LessOrEqual, "),
        (">=", "Compare(Comparison::GreaterOrEqual, "),
        ("<", "Compare(Comparison::Less, "),
        (">", "Compare(Comparison::Greater, "),
    ],
    &[
        ("+", "Operator(&operator::ADD, "),
        ("-", "Operator(&operator::SUBTRACT, "),
    ],
    &[
        ("*", "Operator(&operator::MULTIPLY, "),
        ("/", "Operator(&operator::DIVIDE, "),
        ("%", "Operator(&operator::MODULO, "),
    ],
];

/// What the slots of one rule can name.
pub struct Slots<'a> {
    pub signature: &'a Signature,
    pub operations: &'a [Signature],
    /// The operations that the slots so far have called.
    pub calls: RefCell<Vec<usize>>,
}

pub struct Slot {
    pub code: String,
    /// Whether it names the operand that repeats.
    pub repeats: bool,
}

impl Slots<'_> {
    pub fn parse(&self, text: &str) -> Result<Slot> {
        let mut parser = Parser {
            slots: self,
            rest: text,
            repeats: false,
        };
        let code = parser.binary(0)?;
        if !parser.rest.trim().is_empty() {
            return Err(format!("cannot read `{}` in `{text}`", parser.rest).into());
        }
        Ok(Slot {
            code,
            repeats: parser.repeats,
        })
    }
}

struct Parser<'a> {
    slots: &'a Slots<'a>,
    rest: &'a str,
    repeats: bool,
}

impl<'a> Parser<'a> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest
            .trim_start()
            .strip_prefix(token)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) {
            return Ok(());
        }
        Err(format!("expected `{token}` at `{}`", self.rest).into())
    }

    fn take_while(&mut self, belongs: fn(char) -> bool) -> &'a str {
        let (taken, rest) = self
            .rest
            .split_at(self.rest.len() - self.rest.trim_start_matches(belongs).len());
        self.rest = rest;
        taken
    }

    fn binary(&mut self, level: usize) -> Result<String> {
        let Some(operators) = OPERATORS.get(level) else {
            return self.primary();
        };
        let mut left = self.binary(level + 1)?;
        while let Some((_, code)) = operators.iter().find(|(symbol, _)| self.eat(symbol)) {
            left = format!("Slot::{code}&[{left}, {}])", self.binary(level + 1)?);
        }
        Ok(left)
    }

    fn primary(&mut self) -> Result<String> {
        if self.eat("(") {
            let inner = self.binary(0)?;
            return self.expect(")").map(|()| inner);
        }
        if self.eat("'") {
            let text = self.take_while(|c| c != '\'');
            return self.expect("'").map(|()| format!("Slot::Text({text:?})"));
        }
        let sign = if self.eat("-") { "-" } else { "" };
        let is_intrinsic = self.eat("$");
        self.rest = self.rest.trim_start();
        let word = self.take_while(|c| c.is_ascii_alphanumeric() || matches!(c, '_' | '.'));
        if word.starts_with(|c: char| c.is_ascii_digit()) {
            let kind = if word.contains('.') { "Double" } else { "Int" };
            return Ok(format!("Slot::{kind}({sign}{word})"));
        }
        if !sign.is_empty() {
            return Err(format!("write `0 - {word}`").into());
        }
        let arguments = self.eat("(").then(|| self.arguments()).transpose()?;
        match arguments {
            _ if is_intrinsic => intrinsic(word, &arguments.unwrap_or_default()),
            Some(arguments) => self.call(word, &arguments),
            None if word == "null" => Ok("Slot::Null".to_owned()),
            None => {
                let signature = self.slots.signature;
                let index = signature.operand(word)?;
                self.repeats |= signature.variadic && index + 1 == signature.operands.len();
                Ok(format!("Slot::Operand({index})"))
            }
        }
    }

    fn arguments(&mut self) -> Result<Vec<String>> {
        let mut arguments = Vec::new();
        while !self.eat(")") {
            if !arguments.is_empty() {
                self.expect(",")?;
            }
            arguments.push(self.binary(0)?);
        }
        Ok(arguments)
    }

    fn call(&self, name: &str, arguments: &[String]) -> Result<String> {
        let operations = self.slots.operations;
        let index = operations
            .iter()
            .position(|operation| operation.name == name);
        let index = index.ok_or_else(|| format!("no dialect defines `{name}`"))?;
        operations[index].takes(arguments.len())?;
        self.slots.calls.borrow_mut().push(index);
        let arguments = arguments.join(", ");
        Ok(if operations[index].is_function {
            format!("Slot::Function({name:?}, &[{arguments}])")
        } else {
            format!("Slot::Helper(Operation({index}), &[{arguments}])")
        })
    }
}

fn intrinsic(name: &str, arguments: &[String]) -> Result<String> {
    let known = INTRINSICS
        .iter()
        .find(|(key, _)| key.split('(').next() == Some(name));
    let (key, _) = known.ok_or_else(|| format!("there is no intrinsic `${name}`"))?;
    Signature::parse(key, false)?.takes(arguments.len())?;
    let (variant, arguments) = (variant(name), arguments.join(", "));
    Ok(format!(
        "Slot::Intrinsic(Intrinsic::{variant}, &[{arguments}])"
    ))
}
