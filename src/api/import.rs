//! Translates a rule of another language.

use super::session::Session;
use super::{Model, Options};
use crate::diagnostic::{Error, Source};
use crate::import::{self, Language};
use crate::value::Semantics;

impl Model {
    /// Translates a rule into UEL that has the same value under portable semantics. On the empty
    /// model any name is taken, and what depends on a name's type is refused.
    pub fn import(&self, rule: &str, from: Language, options: &Options) -> Result<String, Error> {
        let session = Session::under(self, options, Semantics::Portable)?;
        import::translate(from, rule, session.scope)
            .map_err(|error| error.within(&Source::new("rule", rule)).into())
    }
}
