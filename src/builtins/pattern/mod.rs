//! The subset of regular expressions that every engine reads alike.
//!
//! A pattern is checked, then written again without the shorthands that engines disagree on.

use std::cell::RefCell;
use std::iter::Peekable;
use std::str::Chars;

use regex_lite::{Regex, RegexBuilder};

use super::{Fault, Outcome};
use crate::diagnostic::{Code, Diagnostic};
use crate::value::Value;

/// Postgres's limit on one count.
const MOST_REPEATS: usize = 255;
/// RE2 limits the product of nested counts to 1,000; this bounds the whole pattern written out.
const LARGEST_UNROLLED: usize = 1000;
const DEEPEST_GROUP: usize = 20;

const PLAINEST: [&str; 2] = [".", "$"];

type Ranges = Vec<(char, char)>;

pub(super) fn check_pattern(value: &Value) -> Result<Value, Diagnostic> {
    translate_pattern(&value.to_string(), PLAINEST)
        .map(|_| value.clone())
        .map_err(|cause| {
            Diagnostic::new(
                Code::BadArgument,
                format!("this pattern is not portable: {cause}"),
            )
            .with_help(
                "a pattern may hold text, `.`, `^`, `$`, `[a-z]`, `[^a-z]`, `\\d`, `\\w`, `\\s`, \
                 groups, `|`, `*`, `+`, `?` and `{m,n}`",
            )
        })
}

pub(super) fn is_found(pattern: &str, text: &str) -> Outcome<bool> {
    thread_local! {
        /// The evaluator meets the same pattern on every row.
        static LAST: RefCell<Option<(String, Regex)>> = const { RefCell::new(None) };
    }
    LAST.with_borrow_mut(|last| {
        if last.as_ref().is_none_or(|(known, _)| known != pattern) {
            let plain = translate_pattern(pattern, PLAINEST).map_err(|_| Fault::Size)?;
            let regex = RegexBuilder::new(&plain).dot_matches_new_line(true).build();
            *last = Some((pattern.to_owned(), regex.map_err(|_| Fault::Size)?));
        }
        Ok(last.as_ref().is_some_and(|(_, regex)| regex.is_match(text)))
    })
}

/// The pattern in the plainest syntax, with `any` for any character and `end` for the end of the text.
pub(crate) fn translate_pattern(pattern: &str, [any, end]: [&str; 2]) -> Result<String, String> {
    let mut translator = Translator {
        chars: pattern.chars().peekable(),
        any,
        end,
        plain: String::new(),
    };
    translator.alternatives(0)?;
    match translator.chars.next() {
        None => Ok(translator.plain),
        Some(_) => Err("a `)` closes no group".to_owned()),
    }
}

/// Whether a text is not empty, and stands for itself in a pattern of LIKE or GLOB.
pub(crate) fn is_plain_text(text: &str) -> bool {
    let is_special = |c: char| c.is_control() || matches!(c, '%' | '_' | '\\' | '*' | '?' | '[');
    !text.is_empty() && !text.contains(is_special)
}

/// A pattern of only plain texts and `.*`, for a match of the whole with `any` for any text.
pub(crate) fn wildcards(pattern: &str, any: &str) -> Option<String> {
    let (start, rest) = pattern
        .strip_prefix('^')
        .map_or((any, pattern), |rest| ("", rest));
    let (rest, end) = rest
        .strip_suffix('$')
        .map_or((rest, any), |rest| (rest, ""));
    let texts: Vec<&str> = rest.split(".*").collect();
    let is_literal =
        |text: &&str| is_plain_text(text) && !text.contains(|c| ".^$+|(){}]".contains(c));
    (texts.iter().all(is_literal)).then(|| format!("{start}{}{end}", texts.join(any)))
}

struct Translator<'a> {
    chars: Peekable<Chars<'a>>,
    any: &'a str,
    end: &'a str,
    plain: String,
}

impl Translator<'_> {
    /// Reads up to a `)` or the end, and gives the size of that part with its counts unrolled.
    fn alternatives(&mut self, depth: usize) -> Result<usize, String> {
        let mut size = 0;
        while let Some(c) = self.chars.next_if(|c| *c != ')') {
            match c {
                '|' | '^' => self.plain.push(c),
                '$' => self.plain.push_str(self.end),
                '*' | '+' | '?' | '{' => return Err(format!("`{c}` has nothing to repeat")),
                _ => size += self.atom(c, depth)? * self.repetition()?,
            }
            if size > LARGEST_UNROLLED {
                return Err(format!(
                    "it stands for more than {LARGEST_UNROLLED} characters"
                ));
            }
        }
        Ok(size)
    }

    fn atom(&mut self, first: char, depth: usize) -> Result<usize, String> {
        match first {
            '(' => return self.group(depth + 1),
            '.' => self.plain.push_str(self.any),
            '[' => self.class()?,
            '\\' => match self.escape()? {
                (false, ranges) if ranges.len() == 1 && ranges[0].0 == ranges[0].1 => {
                    self.literal(ranges[0].0);
                }
                (negated, ranges) => self.write_class(negated, ranges),
            },
            _ => self.literal(first),
        }
        Ok(1)
    }

    fn group(&mut self, depth: usize) -> Result<usize, String> {
        if depth > DEEPEST_GROUP {
            return Err(format!("groups nest more than {DEEPEST_GROUP} deep"));
        }
        if self.chars.next_if_eq(&'?').is_some() && self.chars.next() != Some(':') {
            return Err("flags, named groups and lookaround differ between engines".to_owned());
        }
        self.plain.push('(');
        let size = self.alternatives(depth)?;
        self.chars.next().ok_or("a `(` is never closed")?;
        self.plain.push(')');
        Ok(size.max(1))
    }

    /// Reads the repetition after an atom, if there is one, and gives its greatest count.
    fn repetition(&mut self) -> Result<usize, String> {
        let most = match self.chars.next_if(|c| matches!(c, '*' | '+' | '?' | '{')) {
            None => return Ok(1),
            Some('{') => self.counts()?,
            Some(mark) => {
                self.plain.push(mark);
                1
            }
        };
        // Being lazy changes what is matched, but not whether anything is.
        self.chars.next_if_eq(&'?');
        Ok(most)
    }

    fn counts(&mut self) -> Result<usize, String> {
        let malformed =
            || format!("a count is `{{n}}`, `{{n,}}` or `{{m,n}}`, up to {MOST_REPEATS}");
        let mut body = String::new();
        while let Some(c) = self.chars.next_if(|c| c.is_ascii_digit() || *c == ',') {
            body.push(c);
        }
        self.chars.next_if_eq(&'}').ok_or_else(malformed)?;
        let count = |text: &str| text.parse::<usize>().map_err(|_| malformed());
        let (least, most, written) = match body.split_once(',') {
            None => count(&body).map(|n| (n, n, format!("{{{n}}}")))?,
            Some((least, "")) => count(least).map(|n| (n, n, format!("{{{n},}}")))?,
            Some((least, most)) => {
                let (least, most) = (count(least)?, count(most)?);
                (least, most, format!("{{{least},{most}}}"))
            }
        };
        if least > most || most > MOST_REPEATS {
            return Err(malformed());
        }
        self.plain.push_str(&written);
        Ok(most.max(1))
    }

    /// The characters that an escape stands for, and whether it means all the others.
    fn escape(&mut self) -> Result<(bool, Ranges), String> {
        let escaped = self.chars.next().ok_or("it ends in a backslash")?;
        let ranges = match escaped {
            'd' | 'D' => vec![('0', '9')],
            'w' | 'W' => vec![('0', '9'), ('A', 'Z'), ('_', '_'), ('a', 'z')],
            's' | 'S' => vec![('\t', '\r'), (' ', ' ')],
            'n' => vec![('\n', '\n')],
            'r' => vec![('\r', '\r')],
            't' => vec![('\t', '\t')],
            _ if escaped.is_ascii_punctuation() || escaped == ' ' => vec![(escaped, escaped)],
            _ => return Err(format!("`\\{escaped}` differs between engines")),
        };
        Ok((escaped.is_ascii_uppercase(), ranges))
    }

    fn class(&mut self) -> Result<(), String> {
        let negated = self.chars.next_if_eq(&'^').is_some();
        let mut ranges = Ranges::new();
        while self.chars.next_if_eq(&']').is_none() {
            let mut member = self.class_member()?;
            let is_range =
                self.chars.peek() == Some(&'-') && self.chars.clone().nth(1) != Some(']');
            if is_range
                && let [(low, same)] = member[..]
                && low == same
            {
                self.chars.next();
                match self.class_member()?[..] {
                    [(high, same)] if high == same && low <= high => member[0].1 = high,
                    _ => return Err(format!("the range from `{low}` is not in order")),
                }
            }
            ranges.extend(member);
        }
        if ranges.is_empty() {
            return Err("`[]` is empty; a `]` in a class is written `\\]`".to_owned());
        }
        self.write_class(negated, ranges);
        Ok(())
    }

    fn class_member(&mut self) -> Result<Ranges, String> {
        match self.chars.next().ok_or("a `[` is never closed")? {
            '[' => Err("classes do not nest; a `[` in a class is written `\\[`".to_owned()),
            '\\' => match self.escape()? {
                (false, ranges) => Ok(ranges),
                (true, _) => Err("`\\D`, `\\W` and `\\S` cannot stand in a class".to_owned()),
            },
            c => Ok(vec![(c, c)]),
        }
    }

    /// Prefers forms with no backslash, which some dialects can write only clumsily.
    fn literal(&mut self, c: char) {
        match c {
            '.' | '*' | '+' | '?' | '(' | ')' | '|' => self.plain.extend(['[', c, ']']),
            '\\' | '^' | '$' | '[' | ']' | '{' | '}' => self.plain.extend(['\\', c]),
            _ => self.plain.push(c),
        }
    }

    fn write_class(&mut self, negated: bool, mut ranges: Ranges) {
        ranges.sort_unstable();
        ranges.dedup();
        self.plain.push_str(if negated { "[^" } else { "[" });
        let has_dash = ranges.contains(&('-', '-'));
        ranges.retain(|range| *range != ('-', '-'));
        let needs_escape = |c: char| "\\[]^-&:~{}$".contains(c);
        let written = |c: char| needs_escape(c).then_some('\\').into_iter().chain([c]);
        for (low, high) in ranges {
            self.plain.extend(written(low));
            if low != high {
                self.plain.push('-');
                self.plain.extend(written(high));
            }
        }
        self.plain.push_str(if has_dash { "-]" } else { "]" });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shorthands_are_written_out() {
        let plain = translate_pattern(r"^(?:\d+?|[-\w])\.x{2,}$", [".", "END"]).unwrap();
        assert_eq!(plain, "^([0-9]+|[0-9A-Z_a-z-])[.]x{2,}END");
    }

    #[test]
    fn what_engines_read_differently_is_refused() {
        let refused = [
            r"\bx",
            r"(a)\1",
            "(?i)a",
            "(?=a)",
            "[[:alpha:]]",
            "a**",
            "a++",
            "^*",
            "a{256}",
            "a{3,2}",
            "(a{100}){100}",
            "[z-a]",
            "[]",
            "(a",
            "a)",
            "[a",
            "\\",
            r"[\D]",
            "a{,3}",
        ];
        for pattern in refused {
            assert!(translate_pattern(pattern, PLAINEST).is_err(), "{pattern}");
        }
    }
}
