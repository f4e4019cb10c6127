//! Splits a template into text and slots, and works out how tightly and how deeply each is held.

use super::Result;
use super::file::variant;
use super::slot::Slots;

/// A slot between two of these needs no brackets, whatever fills it.
const OPENERS: &[&str] = &[
    "(", "[", ",", "CASE", "WHEN", "THEN", "ELSE", "SELECT", "DISTINCT", "WHERE",
];
const CLOSERS: &[&str] = &[
    ")", "]", ",", "WHEN", "THEN", "ELSE", "END", "AS ", "USING ",
];
const WORD_OPERATORS: &[&str] = &["AND", "OR", "NOT", "IS", "IN", "BETWEEN", "DIV"];

const LEVELS: &str = "any or and not compare concat sum product unary collate atom";

fn precedence(word: &str) -> Result<String> {
    match LEVELS.split(' ').any(|level| level == word) {
        true => Ok(variant(word)),
        false => Err(format!("`{word}` is no precedence; those are: {LEVELS}").into()),
    }
}

/// The Rust for a rule's body. `level` is the precedence that the rule states.
pub fn body(sql: &str, level: &str, join: Option<&str>, slots: &Slots) -> Result<String> {
    let (texts, holes) = split(sql)?;
    if level == "same" {
        return match (&holes[..], texts.concat().is_empty()) {
            ([hole], true) => Ok(format!("Body::Same({})", slots.parse(hole)?.code)),
            _ => Err(format!("`{sql}` is not one slot, so it is not `same`").into()),
        };
    }
    let mut depth = Depth::default();
    let mut fills = Vec::new();
    for (index, hole) in holes.iter().enumerate() {
        let (before, after) = (&texts[index], &texts[index + 1]);
        depth.scan(before);
        let is_delimited = OPENERS
            .iter()
            .any(|opener| before.trim_end().ends_with(opener))
            && CLOSERS
                .iter()
                .any(|closer| after.trim_start().starts_with(closer));
        let stated = hole
            .rsplit_once(':')
            .filter(|(_, level)| level.chars().all(char::is_alphabetic));
        let (expression, needs) =
            stated.unwrap_or((hole, if is_delimited { "any" } else { "atom" }));
        let slot = slots.parse(expression)?;
        let join = slot.repeats.then(|| join.unwrap_or(", "));
        fills.push(format!(
            "Fill {{ before: {before:?}, slot: {}, needs: Level::{}, join: {join:?}, stack: {}, height: {} }}",
            slot.code,
            precedence(needs)?,
            depth.stack() + if slot.repeats { 2 } else { 0 },
            depth.frames.len().max(1),
        ));
    }
    let tail = &texts[holes.len()];
    depth.scan(tail);
    Ok(format!(
        "Body::Template(Template {{ level: Level::{}, fills: &[{}], tail: {tail:?}, stack: {}, has_subquery: {} }})",
        precedence(level)?,
        fills.join(", "),
        depth.deepest,
        sql.contains("SELECT")
    ))
}

/// The texts around the slots, and the slots. White space that spans lines becomes one space, and
/// a doubled brace is a brace.
fn split(sql: &str) -> Result<(Vec<String>, Vec<String>)> {
    let sql = sql
        .trim()
        .lines()
        .map(str::trim)
        .collect::<Vec<_>>()
        .join(" ");
    let (mut texts, mut holes) = (vec![String::new()], Vec::new());
    let mut chars = sql.chars().peekable();
    while let Some(c) = chars.next() {
        let is_plain = !matches!(c, '{' | '}') || chars.next_if_eq(&c).is_some();
        if is_plain {
            texts[holes.len()].push(c);
        } else if c == '{' {
            holes.push(chars.by_ref().take_while(|c| *c != '}').collect());
            texts.push(String::new());
        } else {
            return Err(format!("`{sql}` has a lone `}}`").into());
        }
    }
    Ok((texts, holes))
}

/// Estimates the entries that an LALR parser, such as SQLite's, has on its stack.
#[derive(Default)]
struct Depth {
    /// For each open bracket or CASE, its own entries and the operators pending around it.
    frames: Vec<(u32, u32)>,
    /// The operators pending in the innermost frame.
    operators: u32,
    quoted: bool,
    deepest: u32,
}

impl Depth {
    fn stack(&self) -> u32 {
        let pending = |operators: u32| 2 * operators.min(2);
        let outer: u32 = self
            .frames
            .iter()
            .map(|(own, operators)| own + pending(*operators))
            .sum();
        outer + pending(self.operators)
    }

    fn scan(&mut self, text: &str) {
        let mut word = String::new();
        let mut previous = ' ';
        for c in text.chars().chain([' ']) {
            self.quoted ^= c == '\'';
            if !self.quoted && (c.is_ascii_alphanumeric() || c == '_') {
                word.push(c);
                continue;
            }
            self.word(&word);
            match c {
                _ if self.quoted => {}
                '(' => self.open(if word.is_empty() { 1 } else { 3 }),
                ')' => self.close(),
                ',' => self.restart(5),
                '+' | '-' | '*' | '/' | '%' | '<' | '>' | '=' | '|' if previous == ' ' => {
                    self.operators += 1
                }
                _ => {}
            }
            self.deepest = self.deepest.max(self.stack());
            word.clear();
            previous = c;
        }
    }

    fn word(&mut self, word: &str) {
        match word {
            "CASE" => self.open(2),
            "WHEN" | "ELSE" => self.restart(4),
            "THEN" => self.restart(6),
            "END" => self.close(),
            "SELECT" => self.restart(8),
            "FROM" | "WHERE" if self.frames.last().is_some_and(|(own, _)| *own >= 8) => {
                self.restart(10)
            }
            _ => self.operators += u32::from(WORD_OPERATORS.contains(&word)),
        }
    }

    fn open(&mut self, entries: u32) {
        self.frames
            .push((entries, std::mem::take(&mut self.operators)));
    }

    fn close(&mut self) {
        self.operators = self.frames.pop().map_or(0, |(_, operators)| operators);
    }

    fn restart(&mut self, entries: u32) {
        self.operators = 0;
        if let Some((own, _)) = self.frames.last_mut() {
            *own = entries;
        }
    }
}
