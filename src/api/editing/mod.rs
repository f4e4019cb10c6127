//! What an editor needs: help with an expression as it is typed, and changes to a model's file.
//!
//! Every place is a count of bytes. A [`Document`] is a whole file, and a [`Draft`] one expression.
//!
//! ```
//! use uelc::editing::Draft;
//! use uelc::{Model, Options};
//!
//! let model = Model::from_attributes("t", ["cost:Double"])?;
//! let options = Options::new();
//! let found = Draft::of_query(&model, &options, "2 * cos")?.complete(7);
//! assert_eq!((found.range, &*found.items[0].text), (4..7, "cost"));
//! # Ok::<(), uelc::Error>(())
//! ```

mod definition;
mod document;
mod draft;
mod hover;

use std::ops::Range;

pub use definition::{Defined, Definition};
pub use document::Document;
pub use draft::Draft;
pub use hover::Hover;

pub use crate::edit::{Completion, Completions, Kind, Signature};

use crate::diagnostic::{Diagnostic, Severity};

/// Some bytes of a text, and what to write in their place.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Edit {
    /// The bytes.
    pub range: Range<usize>,
    /// The new text.
    pub text: String,
}

/// The replacements that a diagnostic's remedy names, and that leave no error at their place.
/// `written` escapes one, and `check` gives the diagnostics of a changed text.
fn fixes(
    text: &str,
    diagnostic: &Diagnostic,
    written: impl Fn(&str) -> String,
    check: impl Fn(&str) -> Vec<Diagnostic>,
) -> Vec<Edit> {
    let Some(range) = diagnostic
        .range()
        .filter(|range| text.get(range.clone()).is_some())
    else {
        return Vec::new();
    };
    let (before, old, after) = (
        &text[..range.start],
        &text[range.clone()],
        &text[range.end..],
    );
    // A name that is spelt right may still be of no use where it stands.
    let is_name = diagnostic
        .help()
        .is_some_and(|help| help.starts_with("did you mean"));
    let mends = |new: &String| {
        let end = range.start + new.len();
        // A text that no longer parses has its error at the token after the change.
        let next = end + after.len() - after.trim_start().len();
        let touches = |own: &Diagnostic| {
            let is_around = |own: &Range<usize>| is_name && own.start < range.start;
            own.range()
                .is_some_and(|own| own.start <= next && own.end > range.start && !is_around(&own))
        };
        let is_fault =
            |own: &Diagnostic| own.severity() == Severity::Error || own.code() == diagnostic.code();
        new != old
            && !check(&format!("{before}{new}{after}"))
                .iter()
                .any(|own| is_fault(own) && touches(own))
    };
    let edit = |spellings: [String; 3]| {
        // A name in quotes would pass for a String.
        let quotes = usize::from(old.trim_start_matches('\\').starts_with('"'));
        let order = [[0, 2], [1, 0]][quotes];
        let text = order
            .map(|index| written(&spellings[index]))
            .into_iter()
            .find(mends)?;
        Some(Edit {
            range: range.clone(),
            text,
        })
    };
    crate::edit::remedies(diagnostic)
        .into_iter()
        .filter_map(edit)
        .collect()
}
