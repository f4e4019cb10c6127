//! Reads a rule's `when`, and refuses one that can never hold.

use super::Result;
use super::file::{Signature, variant};
use super::vocabulary::{CONTEXT_TESTS, OPERAND_TESTS, OPPOSITES, STORAGES, TYPES, VALUES};

/// `portable`, `x:Double`, `c~decimal` or `unit=year`, with `!` before and `|` between choices.
pub struct Condition<'a> {
    /// `None` for the result and its place.
    operand: Option<usize>,
    /// Whether its operand repeats, so that different values can pass different tests.
    repeats: bool,
    mark: &'a str,
    words: Vec<&'a str>,
    holds: bool,
}

pub fn parse<'a>(when: &'a str, signature: &Signature) -> Result<Vec<Condition<'a>>> {
    let each = when
        .split_whitespace()
        .map(|text| Condition::parse(text, signature));
    let all = each.collect::<Result<Vec<_>>>()?;
    if all.iter().any(|a| all.iter().any(|b| a.excludes(b))) {
        return Err(
            format!("`{when}` can never hold, since its conditions exclude each other").into(),
        );
    }
    Ok(all)
}

impl<'a> Condition<'a> {
    fn parse(text: &'a str, signature: &Signature) -> Result<Self> {
        let (holds, text) = text
            .strip_prefix('!')
            .map_or((true, text), |rest| (false, rest));
        let (subject, mark, words) = match text.find([':', '~', '=']) {
            Some(at) => (&text[..at], &text[at..=at], &text[at + 1..]),
            None => ("result", ":", text),
        };
        let operand = (subject != "result")
            .then(|| signature.operand(subject))
            .transpose()?;
        let is_known = |word: &&str| match (mark, operand) {
            (":", _) if TYPES.contains(word) => true,
            (":", None) => CONTEXT_TESTS.iter().any(|(known, _)| known == word),
            (":", Some(_)) => OPERAND_TESTS.iter().any(|(known, _)| known == word),
            ("~", Some(_)) => STORAGES.contains(word),
            ("=", Some(_)) => {
                (VALUES.iter()).all(|(name, all)| *name != subject || all.contains(word))
            }
            _ => false,
        };
        let words: Vec<&str> = words.split('|').collect();
        if let Some(word) = words.iter().find(|word| !is_known(word)) {
            return Err(format!(
                "`{text}` can never hold, since `{word}` is no test of `{subject}`"
            )
            .into());
        }
        Ok(Self {
            repeats: signature.variadic && operand == Some(signature.operands.len() - 1),
            operand,
            mark,
            words,
            holds,
        })
    }

    /// Whether the other cannot hold where this one does.
    fn excludes(&self, other: &Self) -> bool {
        let differ = |a: &str, b: &str| match self.mark {
            ":" if TYPES.contains(&a) && TYPES.contains(&b) => {
                let is_within = |a: &str, b: &str| a == "List" || (a == "Int" && b.starts_with(a));
                a != b && !is_within(a, b) && !is_within(b, a)
            }
            ":" => OPPOSITES.contains(&[a, b]) || OPPOSITES.contains(&[b, a]),
            "~" => a != b && a != "cast" && b != "cast",
            _ => a != b,
        };
        let is_refuted = |word: &&str| match other.holds {
            true => !self.repeats && other.words.iter().all(|other| differ(word, other)),
            false => other.words.contains(word),
        };
        self.holds
            && (self.operand, self.mark) == (other.operand, other.mark)
            && self.words.iter().all(is_refuted)
    }

    /// The code of a word, if it is a type or a storage.
    fn kind(&self, word: &str) -> Option<String> {
        Some(match (self.mark, word) {
            ("~", _) => format!("Kinds::stored(Storage::{})", variant(word)),
            (":", "List" | "Int" | "Decimal") => format!("Kinds::{}", word.to_uppercase()),
            (":", _) if TYPES.contains(&word) => {
                format!("Kinds::scalar(Type::{})", word.to_uppercase())
            }
            _ => return None,
        })
    }

    fn kinds(&self) -> String {
        let kinds = self.words.iter().filter_map(|word| self.kind(word));
        kinds.fold("Kinds::NONE".to_owned(), |all, own| {
            format!("{all}.or({own})")
        })
    }

    /// The code of the kinds that it asks of a rule's first operand, if it asks nothing else.
    pub fn kinds_of_first(&self) -> Option<String> {
        let asks_kinds = self.words.iter().all(|word| self.kind(word).is_some());
        (self.operand == Some(0) && !self.repeats && self.holds && asks_kinds).then(|| self.kinds())
    }

    pub fn code(&self) -> String {
        let test = |word: &&str| match (self.mark, word.parse::<i64>()) {
            ("=", Ok(number)) => format!("Test::IsInt({number})"),
            ("=", Err(_)) => format!("Test::IsText({word:?})"),
            _ => format!("Test::{}", variant(word)),
        };
        let others = self.words.iter().filter(|word| self.kind(word).is_none());
        let (kinds, any) = (
            self.kinds(),
            others.map(test).collect::<Vec<_>>().join(", "),
        );
        let Self { operand, holds, .. } = self;
        format!(
            "Condition {{ operand: {operand:?}, kinds: {kinds}, any: &[{any}], holds: {holds} }}"
        )
    }
}
