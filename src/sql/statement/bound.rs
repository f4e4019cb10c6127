//! Puts a driver's placeholders in the place of the marks that stand for parameters.

use rustc_hash::FxHashMap;

use crate::model::Parameter;
use crate::sql::expression::parameter::{MARK, marked_value};
use crate::value::Value;

/// How a driver wants a bound value to be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Placeholder {
    /// `?`, with a value for each.
    Qmark,
    /// `$1`, with a value for each number.
    Numeric,
    /// `%s`, with a value for each. Every other `%` is doubled.
    Format,
}

/// Some SQL, and the values to bind to it.
#[derive(Debug, Clone)]
pub(crate) struct Bound {
    pub(crate) sql: String,
    pub(crate) values: Vec<Value>,
}

impl Bound {
    /// Without a placeholder, the text must have no marks.
    pub(crate) fn new(
        text: String,
        placeholder: Option<Placeholder>,
        parameters: &[Parameter],
    ) -> Self {
        let (mut sql, mut values) = (String::new(), Vec::new());
        let Some(placeholder) = placeholder else {
            return Self { sql: text, values };
        };
        let mut numbers = FxHashMap::default();
        for (index, piece) in text.split(MARK).enumerate() {
            let mut bind = || {
                values.push(marked_value(piece, parameters));
                values.len()
            };
            match (index.is_multiple_of(2), placeholder) {
                (true, Placeholder::Format) => sql += &piece.replace('%', "%%"),
                (true, _) => sql += piece,
                (_, Placeholder::Numeric) => {
                    sql += &format!("${}", numbers.entry(piece).or_insert_with(bind));
                }
                (_, unnumbered) => {
                    bind();
                    sql += if unnumbered == Placeholder::Qmark {
                        "?"
                    } else {
                        "%s"
                    };
                }
            }
        }
        Self { sql, values }
    }
}
