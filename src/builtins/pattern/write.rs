//! Writes a pattern again, without the shorthands that engines disagree on.

use super::parse::{Atom, Choice, Count};

/// What differs between the patterns that are written.
#[derive(Clone, Copy)]
pub(super) struct Syntax<'a> {
    /// Matches any one character.
    pub(super) any: &'a str,
    /// Matches at the end of the text.
    pub(super) end: &'a str,
    /// Opens a group that captures nothing.
    pub(super) opener: &'a str,
}

impl Syntax<'_> {
    pub(super) fn write(self, choice: &Choice, out: &mut String) {
        for (index, sequence) in choice.iter().enumerate() {
            out.extend((index > 0).then_some('|'));
            for piece in sequence {
                self.atom(&piece.atom, out);
                count(piece.count, out);
            }
        }
    }

    fn atom(self, atom: &Atom, out: &mut String) {
        match atom {
            Atom::Start => out.push('^'),
            Atom::End => out.push_str(self.end),
            Atom::Any => out.push_str(self.any),
            // Forms with no backslash are preferred, which some dialects can write only clumsily.
            &Atom::Character(c) => match c {
                '.' | '*' | '+' | '?' | '(' | ')' | '|' => out.extend(['[', c, ']']),
                '\\' | '^' | '$' | '[' | ']' | '{' | '}' => out.extend(['\\', c]),
                _ => out.push(c),
            },
            Atom::Class { negated, ranges } => class(*negated, ranges, out),
            Atom::Group { captures, choice } => {
                out.push_str(if *captures { "(" } else { self.opener });
                self.write(choice, out);
                out.push(')');
            }
        }
    }
}

/// Being lazy is left out. It changes what is matched, but not whether anything is.
fn count(count: Count, out: &mut String) {
    match (count.least, count.most) {
        (1, Some(1)) => {}
        (0, None) => out.push('*'),
        (1, None) => out.push('+'),
        (0, Some(1)) => out.push('?'),
        (least, None) => out.push_str(&format!("{{{least},}}")),
        (least, Some(most)) if least == most => out.push_str(&format!("{{{least}}}")),
        (least, Some(most)) => out.push_str(&format!("{{{least},{most}}}")),
    }
}

fn class(negated: bool, ranges: &[(char, char)], out: &mut String) {
    const DASH: (char, char) = ('-', '-');
    out.push_str(if negated { "[^" } else { "[" });
    let needs_escape = |c: char| "\\[]^-&:~{}$".contains(c);
    let written = |c: char| needs_escape(c).then_some('\\').into_iter().chain([c]);
    for &(low, high) in ranges.iter().filter(|range| **range != DASH) {
        out.extend(written(low));
        if low != high {
            out.push('-');
            out.extend(written(high));
        }
    }
    out.push_str(if ranges.contains(&DASH) { "-]" } else { "]" });
}
