//! Proves that the two families of engines extract the same from every text.
//!
//! Most engines take the first way to match, trying alternatives from the left and more repetitions
//! first. Postgres takes the longest match, and within it the group's latest start and then its latest
//! end. So this follows all ways at once, best first, over every sequence of characters. The families
//! differ if the first way to some state is not the one that Postgres prefers.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::parse::{Atom, Choice, Piece};

/// The states that may be visited for one pattern.
const MOST_WORK: usize = 400_000;
/// The rank of the place in hand, and of a place that has not been reached.
const HERE: u16 = u16::MAX - 1;
const LATER: u16 = u16::MAX;

pub(super) enum Verdict {
    Agree,
    /// They may differ on this text.
    Differ(String),
    Unknown,
}

/// A state of the automaton, with those that follow it.
enum State<'a> {
    Done,
    /// It takes a character, or tests its place in the text.
    Step(&'a Atom, usize),
    /// In the order in which they are tried.
    Fork(Vec<usize>),
    /// The group's start (0) or end (1).
    Mark(usize, usize),
}

struct Automaton<'a> {
    states: Vec<State<'a>>,
    /// Whether Postgres's preference between two ways follows from the group's ends alone.
    is_outermost: bool,
    work: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Way {
    state: usize,
    /// Where the group starts and ends, as ranks among all the ways in hand.
    marks: [u16; 2],
    /// Whether a better way has matched, so that only Postgres still follows this one.
    is_beaten: bool,
}

/// `is_outermost` says that every match passes the group once, and that no other group holds it.
pub(super) fn verdict(choice: &Choice, is_outermost: bool) -> Verdict {
    let mut automaton = Automaton {
        states: vec![State::Done],
        is_outermost,
        work: 0,
    };
    let start = Way {
        state: automaton.choice(choice, 0),
        marks: [LATER; 2],
        is_beaten: false,
    };
    let (alphabet, mut seen) = (automaton.alphabet(), FxHashSet::default());
    if automaton.work > MOST_WORK {
        return Verdict::Unknown;
    }
    let mut pending = VecDeque::from([true, false].map(|at| (vec![start], at, String::new())));
    while let Some((ways, is_at_start, text)) = pending.pop_front() {
        let ended = automaton.spread(&ways, [is_at_start, true]);
        let (Some(_), Some(waiting)) = (ended, automaton.spread(&ways, [is_at_start, false]))
        else {
            return Verdict::Differ(text);
        };
        automaton.work += waiting.len() * alphabet.len();
        if automaton.work > MOST_WORK {
            return Verdict::Unknown;
        }
        for &c in &alphabet {
            let next = automaton.advance(&waiting, c);
            if !next.is_empty() && seen.insert(next.clone()) {
                pending.push_back((next, false, format!("{text}{c}")));
            }
        }
    }
    Verdict::Agree
}

fn takes(atom: &Atom, c: char) -> bool {
    match atom {
        Atom::Character(own) => *own == c,
        Atom::Class { negated, ranges } => {
            ranges.iter().any(|(low, high)| (low..=high).contains(&&c)) != *negated
        }
        _ => true,
    }
}

impl<'a> Automaton<'a> {
    fn add(&mut self, state: State<'a>) -> usize {
        self.work += 1;
        self.states.push(state);
        self.states.len() - 1
    }

    /// Each of these three adds the states of a part that `next` follows, and gives its first.
    fn choice(&mut self, choice: &'a Choice, next: usize) -> usize {
        self.work += choice.len();
        let sequence = |pieces: &'a Vec<Piece>| {
            (pieces.iter().rev()).fold(next, |next, piece| self.piece(piece, next))
        };
        let firsts = choice.iter().map(sequence).collect();
        self.add(State::Fork(firsts))
    }

    fn piece(&mut self, Piece { atom, count }: &'a Piece, next: usize) -> usize {
        let optional = match count.most {
            Some(most) => (count.least..most).fold(next, |rest, _| {
                let again = self.atom(atom, rest);
                self.add(State::Fork(vec![again, next]))
            }),
            None => {
                let fork = self.add(State::Done);
                self.states[fork] = State::Fork(vec![self.atom(atom, fork), next]);
                fork
            }
        };
        (0..count.least).fold(optional, |rest, _| self.atom(atom, rest))
    }

    fn atom(&mut self, atom: &'a Atom, next: usize) -> usize {
        match atom {
            // Nested counts multiply a part's states, even if it takes no character.
            _ if self.work > MOST_WORK => next,
            Atom::Group {
                captures: false,
                choice,
            } => self.choice(choice, next),
            Atom::Group { choice, .. } => {
                let end = self.add(State::Mark(1, next));
                let first = self.choice(choice, end);
                self.add(State::Mark(0, first))
            }
            _ => self.add(State::Step(atom, next)),
        }
    }

    /// One character of each stretch that no part of the pattern divides, the readable ones first.
    fn alphabet(&mut self) -> Vec<char> {
        let after = |c: char| (c..=char::MAX).nth(1);
        let mut starts = vec!['\u{1}', 'a'];
        for state in &self.states {
            let ranges = match state {
                State::Step(Atom::Character(c), _) => &[(*c, *c)][..],
                State::Step(Atom::Class { ranges, .. }, _) => ranges,
                _ => continue,
            };
            self.work += ranges.len();
            if self.work > MOST_WORK {
                break;
            }
            starts.extend(
                (ranges.iter())
                    .flat_map(|&(low, high)| [Some(low), after(high)])
                    .flatten(),
            );
        }
        starts.sort_unstable_by_key(|c| (!c.is_ascii_lowercase(), !c.is_ascii_graphic(), *c));
        starts.dedup();
        starts
    }

    /// Follows the ways as far as they go without a character, at a place that may be the text's start
    /// or its end. Gives those that wait for one, unless the families differ.
    fn spread(&mut self, ways: &[Way], [is_at_start, is_at_end]: [bool; 2]) -> Option<Vec<Way>> {
        let (mut pending, mut waiting) = (Vec::from_iter(ways.iter().rev().copied()), Vec::new());
        let (mut firsts, mut has_matched) = (FxHashMap::default(), false);
        while let Some(mut way) = pending.pop() {
            self.work += 1;
            let state = &self.states[way.state];
            if let State::Mark(end, _) = state {
                way.marks[*end] = HERE;
            }
            if let Some(first) = firsts.get(&way.state) {
                match *first == way.marks || (self.is_outermost && *first > way.marks) {
                    true => continue,
                    false => return None,
                }
            }
            firsts.insert(way.state, way.marks);
            let to = |state: &usize| Way {
                state: *state,
                ..way
            };
            match state {
                State::Done if way.is_beaten => return None,
                State::Done => has_matched = true,
                State::Fork(next) => pending.extend(next.iter().rev().map(to)),
                State::Mark(_, next) => pending.push(to(next)),
                State::Step(Atom::Start, next) => pending.extend(is_at_start.then(|| to(next))),
                State::Step(Atom::End, next) => pending.extend(is_at_end.then(|| to(next))),
                State::Step(..) => waiting.push(Way {
                    is_beaten: way.is_beaten || has_matched,
                    ..way
                }),
            }
        }
        Some(waiting)
    }

    /// The ways that take a character, with their marks ranked afresh.
    fn advance(&self, waiting: &[Way], c: char) -> Vec<Way> {
        let step = |way: &Way| match self.states[way.state] {
            State::Step(atom, state) if takes(atom, c) => Some(Way { state, ..*way }),
            _ => None,
        };
        let mut ways: Vec<Way> = waiting.iter().filter_map(step).collect();
        for end in 0..2 {
            let mut places: Vec<u16> = ways.iter().map(|way| way.marks[end]).collect();
            places.sort_unstable();
            places.dedup();
            for way in ways.iter_mut().filter(|way| way.marks[end] != LATER) {
                way.marks[end] = places.partition_point(|place| *place < way.marks[end]) as u16;
            }
        }
        ways
    }
}
