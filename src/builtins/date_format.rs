//! The patterns of `datetime.format`.

use crate::diagnostic::{Code, Diagnostic};

const FIELDS: &str = "YmdHMSjBbAa";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DatePiece {
    /// A character that stands for itself.
    Text(char),
    /// The letter after `%`.
    Field(char),
}

pub(crate) fn parse_date_format(pattern: &str) -> Result<Vec<DatePiece>, Diagnostic> {
    let mut chars = pattern.chars();
    let mut pieces = Vec::new();
    while let Some(c) = chars.next() {
        pieces.push(match (c == '%').then(|| chars.next()) {
            None | Some(Some('%')) => DatePiece::Text(c),
            Some(Some(letter)) if FIELDS.contains(letter) => DatePiece::Field(letter),
            Some(other) => {
                let field: String = std::iter::once('%').chain(other).collect();
                return Err(
                    Diagnostic::new(Code::BadArgument, format!("unknown field `{field}`"))
                        .with_help(
                            "the fields are %Y %m %d %H %M %S %j %B %b %A %a, and %% for `%`",
                        ),
                );
            }
        });
    }
    Ok(pieces)
}
