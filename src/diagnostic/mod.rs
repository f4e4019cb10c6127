//! Errors and warnings: one type for every layer, with a stable code, a place and a remedy.

mod codes;
mod printable;
mod render;
mod source;
mod suggest;

use std::fmt;
use std::sync::Arc;

pub(crate) use codes::Code;
#[cfg(feature = "cli")]
pub(crate) use printable::printable;
pub(crate) use source::{Source, Span};
pub(crate) use suggest::{closest, did_you_mean, listed};

/// Whether a diagnostic stops the work.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The work was not done.
    Error,
    /// The work was done, but may not be what was meant.
    Warning,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Error => "error",
            Self::Warning => "warning",
        })
    }
}

/// One error or warning. `Display` shows it with its source line and a caret.
#[derive(Debug, Clone)]
pub struct Diagnostic(Box<Details>);

#[derive(Debug, Clone)]
struct Details {
    code: Code,
    message: String,
    help: Option<String>,
    /// The input of the call that the remedy would change.
    about: Option<&'static str>,
    span: Option<Span>,
    source: Option<Arc<Source>>,
}

impl Diagnostic {
    #[cold]
    pub(crate) fn new(code: Code, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            code,
            message: message.into(),
            help: None,
            about: None,
            span: None,
            source: None,
        }))
    }

    pub(crate) fn at(mut self, span: Span) -> Self {
        self.0.span = Some(span);
        self
    }

    pub(crate) fn with_help(self, help: impl Into<String>) -> Self {
        self.with_optional_help(Some(help.into()))
    }

    pub(crate) fn with_optional_help(mut self, help: Option<String>) -> Self {
        self.0.help = help.or(self.0.help);
        self
    }

    /// Names the input that its remedy would change, as `renamed` lists them.
    pub(crate) fn about(mut self, input: &'static str) -> Self {
        self.0.about = Some(input);
        self
    }

    /// Names the text that the span points into, unless that is known already.
    pub(crate) fn within(mut self, source: &Arc<Source>) -> Self {
        self.0.source.get_or_insert_with(|| Arc::clone(source));
        self
    }

    /// Gives it a place, unless it has one.
    pub(crate) fn or_at(self, span: Span, source: &Arc<Source>) -> Self {
        if self.0.source.is_some() {
            self
        } else {
            self.at(span).within(source)
        }
    }

    pub(crate) fn unplaced(mut self) -> Self {
        (self.0.span, self.0.source) = (None, None);
        self
    }

    /// Diagnostics about one text, in its order, and each once.
    pub(crate) fn distinct(mut diagnostics: Vec<Self>) -> Vec<Self> {
        diagnostics.sort_by_key(|diagnostic| diagnostic.span().map(Span::start));
        let mut seen = rustc_hash::FxHashSet::default();
        diagnostics.retain(|d| seen.insert((d.span(), d.message().to_owned())));
        diagnostics
    }

    pub(crate) fn kind(&self) -> Code {
        self.0.code
    }

    #[cfg(feature = "db")]
    pub(crate) fn with_code(mut self, code: Code) -> Self {
        self.0.code = code;
        self
    }

    /// The same, at another place of another text.
    pub(crate) fn moved(self, span: Span, source: &Arc<Source>) -> Self {
        self.unplaced().at(span).within(source)
    }

    /// The bytes that it points at, in the text of its file or expression.
    pub fn range(&self) -> Option<std::ops::Range<usize>> {
        self.span().map(Span::range)
    }

    pub(crate) fn span(&self) -> Option<Span> {
        self.0.span
    }

    /// Whether this is an error or a warning.
    pub fn severity(&self) -> Severity {
        self.0.code.severity()
    }

    /// The stable code, such as `E0201`.
    pub fn code(&self) -> &'static str {
        self.0.code.name()
    }

    /// What is wrong, in one line.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What its code means, in one sentence that holds for every diagnostic with that code.
    pub fn meaning(&self) -> &'static str {
        self.kind().meaning()
    }

    /// What to do about it.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The name of the model file, or of the expression, that it points into.
    pub fn file(&self) -> Option<&str> {
        self.0.source.as_ref().map(|source| source.name())
    }

    /// The line and column where it starts, counted from 1, the column in characters.
    pub fn position(&self) -> Option<(usize, usize)> {
        Some(self.0.source.as_ref()?.position(self.0.span?.start()))
    }

    /// The line and column just past its end.
    pub fn end_position(&self) -> Option<(usize, usize)> {
        Some(self.0.source.as_ref()?.position(self.0.span?.end()))
    }

    /// The same in the words of a front end, such as a command's flags. `name` is asked what that calls
    /// an input: `select`, `filter`, `group_by`, `having`, `qualify`, `order_by`, `entity`, `alias`, `attribute`, `value`,
    /// `parameter`, `declaration`, `bind` or `language`. Its answer names the clause that this points into, and follows the remedy.
    pub fn renamed(&self, name: impl Fn(&str) -> Option<&str>) -> Self {
        let mut own = self.clone();
        if let Some((help, name)) = own.0.help.as_mut().zip(self.0.about.and_then(&name)) {
            *help += &format!(" (`{name}`)");
        }
        if let Some(source) = self.0.source.as_ref().filter(|source| source.is_input())
            && let Some(name) = name(source.name())
        {
            own.0.source = Some(Source::new(name, source.text()));
        }
        own
    }

    /// The same text as `Display`, with ANSI colours.
    pub fn colored(&self) -> String {
        render::render(&self.0, true)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&render::render(&self.0, false))
    }
}

/// Why some work was not done: at least one error, with any warnings found on the way.
#[derive(Debug, Clone)]
pub struct Error {
    diagnostics: Vec<Diagnostic>,
}

impl Error {
    /// Fails if any of the diagnostics is an error, and otherwise hands the warnings back.
    pub(crate) fn unless_clean(diagnostics: Vec<Diagnostic>) -> Result<Vec<Diagnostic>, Self> {
        if diagnostics.iter().any(|d| d.severity() == Severity::Error) {
            return Err(Self { diagnostics });
        }
        Ok(diagnostics)
    }

    /// The errors and warnings, in the order of the source.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self {
            diagnostics: vec![diagnostic],
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, diagnostic) in self.diagnostics.iter().enumerate() {
            if index > 0 {
                f.write_str("\n\n")?;
            }
            diagnostic.fmt(f)?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}
