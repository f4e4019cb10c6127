//! The replacements that a diagnostic's remedy names.

use crate::diagnostic::Diagnostic;
use crate::syntax::{print_name, print_string};

/// A remedy that starts so names what to write at its diagnostic's place.
const OPENINGS: [&str; 3] = ["did you mean `", "write `", "an Int64 is written `"];

/// The spellings of each replacement. Some remedies only show a pattern, so each must be tried.
pub(crate) fn remedies(diagnostic: &Diagnostic) -> Vec<[String; 3]> {
    let help = diagnostic.help().unwrap_or_default();
    let spellings = |text: &str| {
        [
            text.to_owned(),
            print_string(text),
            print_name(text).into_owned(),
        ]
    };
    if help == "remove this comma" {
        return vec![Default::default()];
    }
    if let Some(number) = help
        .strip_prefix("write ")
        .and_then(|rest| rest.strip_suffix(" for an Int64"))
    {
        return vec![spellings(number)];
    }
    let is_direct = OPENINGS.iter().any(|opening| help.starts_with(opening));
    let named = help.split('`').skip(1).step_by(2);
    named.filter(|_| is_direct).map(spellings).collect()
}
