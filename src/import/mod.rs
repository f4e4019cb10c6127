//! Translates other expression languages to UEL text. This layer knows nothing of SQL.

mod aggregate;
mod drive;
mod epl;
mod feel;
mod fragment;
mod idioms;
mod lexer;
mod reader;

use std::fmt;
use std::str::FromStr;

use crate::check::Scope;
use crate::diagnostic::{Code, Diagnostic, Error, Span, did_you_mean};
use fragment::Writer;

/// Each step copies the text of its parts, so a longer rule would be slow.
const MAX_RULE_BYTES: usize = 64 << 10;

type Translated<T = fragment::Fragment> = Result<T, Diagnostic>;

/// A language that [`Model::import`](crate::Model::import) translates.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// UEL as Unscrambl Drive reads it.
    Drive,
    /// The expression language of DMN.
    Feel,
    /// The expression language of Tibbo AggreGate.
    Aggregate,
    /// The expressions of Apama EPL.
    Epl,
}

impl Language {
    /// Every language.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        [Self::Drive, Self::Feel, Self::Aggregate, Self::Epl].into_iter()
    }

    /// Its name, in lower case.
    pub fn name(self) -> &'static str {
        match self {
            Self::Drive => "drive",
            Self::Feel => "feel",
            Self::Aggregate => "aggregate",
            Self::Epl => "epl",
        }
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Language {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::all()
            .find(|language| language.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| {
                let error = Diagnostic::new(Code::Usage, format!("unknown language `{name}`"));
                let help = did_you_mean(name, Self::all().map(Self::name));
                error
                    .with_help("write drive, feel, aggregate or epl")
                    .with_optional_help(help)
                    .into()
            })
    }
}

/// The UEL that has the rule's value under portable semantics.
pub(crate) fn translate(language: Language, rule: &str, scope: Scope) -> Translated<String> {
    if rule.len() > MAX_RULE_BYTES {
        let error = Diagnostic::new(Code::Limit, "a rule to import is limited to 64 KiB");
        return Err(error.with_help("import its parts as separate attributes"));
    }
    let writer = Writer::new(scope);
    let whole = match language {
        Language::Drive => drive::translate(rule, &writer),
        Language::Feel => feel::translate(rule, &writer),
        Language::Aggregate => aggregate::translate(rule, &writer),
        Language::Epl => epl::translate(rule, &writer),
    }?;
    writer.finish(whole, Span::new(0, rule.len()))
}

/// The error for what has no faithful translation.
fn refuse<T>(span: Span, reason: impl Into<String>, remedy: &str) -> Translated<T> {
    Err(Diagnostic::new(Code::Untranslatable, reason)
        .at(span)
        .with_help(remedy))
}
