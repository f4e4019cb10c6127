//! Reads a pattern into a tree, and refuses what engines read differently.

use std::iter::Peekable;
use std::str::Chars;

/// Postgres's limit on one count.
const MOST_REPEATS: usize = 255;
/// RE2 limits the product of nested counts to 1,000; this bounds the whole pattern written out.
const LARGEST_UNROLLED: usize = 1000;
const DEEPEST_GROUP: usize = 20;

pub(super) type Ranges = Vec<(char, char)>;
/// The alternatives of a pattern or a group, each a sequence.
pub(super) type Choice = Vec<Vec<Piece>>;

pub(super) struct Piece {
    pub(super) atom: Atom,
    pub(super) count: Count,
}

pub(super) enum Atom {
    Start,
    End,
    Any,
    Character(char),
    Class { negated: bool, ranges: Ranges },
    Group { captures: bool, choice: Choice },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Count {
    pub(super) least: usize,
    /// `None` is no limit.
    pub(super) most: Option<usize>,
    pub(super) is_lazy: bool,
}

impl Count {
    pub(super) const ONCE: Self = Self::new(1, Some(1));

    const fn new(least: usize, most: Option<usize>) -> Self {
        Self {
            least,
            most,
            is_lazy: false,
        }
    }
}

impl Piece {
    pub(super) fn once(atom: Atom) -> Self {
        let count = Count::ONCE;
        Self { atom, count }
    }

    /// The characters that it stands for, with its counts unrolled.
    fn size(&self) -> usize {
        let each = match &self.atom {
            Atom::Start | Atom::End => 0,
            Atom::Group { choice, .. } => choice
                .iter()
                .flatten()
                .map(Self::size)
                .sum::<usize>()
                .max(1),
            _ => 1,
        };
        each * self.count.most.unwrap_or(self.count.least).max(1)
    }
}

pub(super) fn parse(pattern: &str) -> Result<Choice, String> {
    let mut reader = Reader(pattern.chars().peekable());
    let choice = reader.choice(0)?;
    match reader.0.next() {
        None => Ok(choice),
        Some(_) => Err("a `)` closes no group".to_owned()),
    }
}

struct Reader<'a>(Peekable<Chars<'a>>);

impl Reader<'_> {
    /// Reads up to a `)` or the end.
    fn choice(&mut self, depth: usize) -> Result<Choice, String> {
        let (mut choice, mut sequence, mut size) = (Choice::new(), Vec::new(), 0);
        while let Some(c) = self.0.next_if(|c| *c != ')') {
            let piece = match c {
                '|' => {
                    choice.push(std::mem::take(&mut sequence));
                    continue;
                }
                '^' => Piece::once(Atom::Start),
                '$' => Piece::once(Atom::End),
                '*' | '+' | '?' | '{' => return Err(format!("`{c}` has nothing to repeat")),
                _ => Piece {
                    atom: self.atom(c, depth)?,
                    count: self.count()?,
                },
            };
            size += piece.size();
            if size > LARGEST_UNROLLED {
                return Err(format!(
                    "it stands for more than {LARGEST_UNROLLED} characters"
                ));
            }
            sequence.push(piece);
        }
        choice.push(sequence);
        Ok(choice)
    }

    fn atom(&mut self, first: char, depth: usize) -> Result<Atom, String> {
        Ok(match first {
            '(' => self.group(depth + 1)?,
            '.' => Atom::Any,
            '[' => self.class()?,
            '\\' => match self.escape()? {
                (false, ranges) if ranges.len() == 1 && ranges[0].0 == ranges[0].1 => {
                    Atom::Character(ranges[0].0)
                }
                (negated, ranges) => Atom::Class { negated, ranges },
            },
            _ => Atom::Character(first),
        })
    }

    fn group(&mut self, depth: usize) -> Result<Atom, String> {
        if depth > DEEPEST_GROUP {
            return Err(format!("groups nest more than {DEEPEST_GROUP} deep"));
        }
        let captures = self.0.next_if_eq(&'?').is_none();
        if !captures && self.0.next() != Some(':') {
            return Err("flags, named groups and lookaround differ between engines".to_owned());
        }
        let choice = self.choice(depth)?;
        self.0.next().ok_or("a `(` is never closed")?;
        Ok(Atom::Group { captures, choice })
    }

    /// Reads the repetition after an atom, if there is one.
    fn count(&mut self) -> Result<Count, String> {
        let count = match self.0.next_if(|c| matches!(c, '*' | '+' | '?' | '{')) {
            None => return Ok(Count::ONCE),
            Some('*') => Count::new(0, None),
            Some('+') => Count::new(1, None),
            Some('?') => Count::new(0, Some(1)),
            Some(_) => self.braced_count()?,
        };
        let is_lazy = self.0.next_if_eq(&'?').is_some();
        Ok(Count { is_lazy, ..count })
    }

    fn braced_count(&mut self) -> Result<Count, String> {
        let malformed =
            || format!("a count is `{{n}}`, `{{n,}}` or `{{m,n}}`, up to {MOST_REPEATS}");
        let mut body = String::new();
        while let Some(c) = self.0.next_if(|c| c.is_ascii_digit() || *c == ',') {
            body.push(c);
        }
        self.0.next_if_eq(&'}').ok_or_else(malformed)?;
        let number = |text: &str| text.parse::<usize>().map_err(|_| malformed());
        let (least, most) = match body.split_once(',') {
            None => number(&body).map(|n| (n, Some(n)))?,
            Some((least, "")) => (number(least)?, None),
            Some((least, most)) => (number(least)?, Some(number(most)?)),
        };
        match (least..=MOST_REPEATS).contains(&most.unwrap_or(least)) {
            true => Ok(Count::new(least, most)),
            false => Err(malformed()),
        }
    }

    /// The characters that an escape stands for, and whether it means all the others.
    fn escape(&mut self) -> Result<(bool, Ranges), String> {
        let escaped = self.0.next().ok_or("it ends in a backslash")?;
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

    fn class(&mut self) -> Result<Atom, String> {
        let negated = self.0.next_if_eq(&'^').is_some();
        let mut ranges = Ranges::new();
        while self.0.next_if_eq(&']').is_none() {
            let mut member = self.class_member()?;
            let is_range = self.0.peek() == Some(&'-') && self.0.clone().nth(1) != Some(']');
            if is_range
                && let [(low, same)] = member[..]
                && low == same
            {
                self.0.next();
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
        ranges.sort_unstable();
        ranges.dedup();
        Ok(Atom::Class { negated, ranges })
    }

    fn class_member(&mut self) -> Result<Ranges, String> {
        match self.0.next().ok_or("a `[` is never closed")? {
            '[' => Err("classes do not nest; a `[` in a class is written `\\[`".to_owned()),
            '\\' => match self.escape()? {
                (false, ranges) => Ok(ranges),
                (true, _) => Err("`\\D`, `\\W` and `\\S` cannot stand in a class".to_owned()),
            },
            c => Ok(vec![(c, c)]),
        }
    }
}
