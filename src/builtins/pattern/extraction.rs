//! The patterns of `string.extract`, which have one part to give.

use super::agreement::{Verdict, verdict};
use super::parse::{Atom, Choice, Count, Piece, parse};

/// Why a pattern is refused, and what to write instead.
pub(super) type Refusal = (String, &'static str);

/// A pattern with exactly one capturing group.
pub(super) struct Extraction {
    pub(super) choice: Choice,
    /// Whether its group never matches an empty text.
    pub(super) is_solid: bool,
    /// Whether its group is a piece of the whole pattern, which every match passes once.
    is_outermost: bool,
}

/// The capturing groups of a pattern, each with the counts around it.
#[derive(Default)]
struct Survey<'a> {
    groups: Vec<(&'a Choice, Enclosure)>,
    has_lazy_count: bool,
    repeats_nothing: bool,
}

#[derive(Clone, Copy, Default)]
struct Enclosure {
    repeats: bool,
    is_optional: bool,
    is_nested: bool,
}

impl<'a> Survey<'a> {
    fn visit(&mut self, choice: &'a Choice, around: Enclosure) {
        for Piece { atom, count } in choice.iter().flatten() {
            self.has_lazy_count |= count.is_lazy;
            let Atom::Group {
                captures,
                choice: inner,
            } = atom
            else {
                continue;
            };
            self.repeats_nothing |= *count != Count::ONCE && may_be_empty(inner);
            let own = Enclosure {
                repeats: around.repeats || count.most != Some(1),
                is_optional: around.is_optional || count.least == 0 || choice.len() > 1,
                ..around
            };
            self.groups.extend(captures.then_some((inner, own)));
            self.visit(
                inner,
                Enclosure {
                    is_nested: true,
                    ..own
                },
            );
        }
    }
}

fn may_be_empty(choice: &Choice) -> bool {
    let is_skipped = |piece: &Piece| match &piece.atom {
        _ if piece.count.least == 0 => true,
        Atom::Start | Atom::End => true,
        Atom::Group { choice, .. } => may_be_empty(choice),
        _ => false,
    };
    (choice.iter()).any(|sequence| sequence.iter().all(is_skipped))
}

impl Extraction {
    /// A pattern with no group is given one around the whole.
    pub(super) fn new(pattern: &str) -> Result<Self, Refusal> {
        let choice = parse(pattern).map_err(|cause| (cause, super::SUBSET))?;
        let mut survey = Survey::default();
        survey.visit(&choice, Enclosure::default());
        let (group, around) = survey
            .groups
            .first()
            .copied()
            .unwrap_or((&choice, Enclosure::default()));
        let is_solid = !may_be_empty(group);
        let faults = [
            (
                survey.groups.len() > 1,
                "it has more than one capturing group",
                "keep `( )` for the part to extract, and write the other groups as `(?: )`",
            ),
            (
                survey.has_lazy_count,
                "engines differ on what a lazy repetition matches",
                "say what may not be passed, as in `[^,]*,` for `.*?,`",
            ),
            (
                around.repeats,
                "engines differ on which match of a repeated group they keep",
                "put the repetition inside the group, as in `((?:ab)+)`",
            ),
            (
                survey.repeats_nothing,
                "it repeats a group that may match nothing, where engines stop at different places",
                "make that group match at least one character",
            ),
            (
                around.is_optional && !is_solid,
                "its group may be skipped or be empty, which some engines cannot tell apart",
                "make the group match at least one character, as in `(.+)` for `(.*)`",
            ),
        ];
        if let Some((_, cause, help)) = faults.into_iter().find(|(applies, ..)| *applies) {
            return Err((cause.to_owned(), help));
        }
        let choice = match survey.groups.len() {
            0 => vec![vec![Piece::once(Atom::Group {
                captures: true,
                choice,
            })]],
            _ => choice,
        };
        Ok(Self {
            choice,
            is_solid,
            is_outermost: !(around.is_nested || around.is_optional),
        })
    }

    /// Refuses it unless every engine extracts the same from every text.
    pub(super) fn require_agreement(&self) -> Result<(), Refusal> {
        match verdict(&self.choice, self.is_outermost) {
            Verdict::Agree => Ok(()),
            Verdict::Differ(text) => Err((
                format!("engines may pick different matches, as in {text:?}"),
                "some take the first way that matches and some the longest, so put longer alternatives \
                 first, and let no two parts match the same characters",
            )),
            Verdict::Unknown => Err((
                "it is too intricate to show that every engine picks the same match".to_owned(),
                "use smaller counts, or extract in two steps",
            )),
        }
    }
}
