//! Formats an expression, or every expression of a model file.

use super::model::{read_schema, read_source};
use crate::diagnostic::{Diagnostic, Error, Source};
use crate::model::{Patch, patch};
use crate::syntax;

/// An expression with its spacing made regular. Its meaning, comments and line breaks are kept.
pub fn format_expression(expression: &str) -> Result<String, Error> {
    let formatted = syntax::format(expression)
        .map_err(|error| error.within(&Source::new("expression", expression)))?;
    Ok(formatted.trim_matches('\n').to_owned())
}

/// The bytes of a model file with its expressions formatted, and everything else, its encoding
/// included, as it was. Diagnostics call it `name`.
pub fn format_model(name: &str, bytes: &[u8]) -> Result<Vec<u8>, Error> {
    let (source, encoding) = read_source(name, bytes)?;
    let (schema, mut diagnostics) = read_schema(source);
    let source = &schema.source;
    let mut patch = Patch::default();
    for expression in schema
        .derived_attributes()
        .map(|(_, derived)| &derived.expression)
    {
        let formatted = match syntax::format(&expression.text) {
            Ok(formatted) => formatted,
            Err(error) => {
                diagnostics.push(expression.place(error, source));
                continue;
            }
        };
        let mut lines = formatted.split('\n');
        for (span, old) in expression.strings(source) {
            let new = lines
                .by_ref()
                .take(old.split('\n').count())
                .collect::<Vec<_>>()
                .join("\n");
            if new != old {
                patch.replace(span, patch::quoted(&new));
            }
        }
    }
    Error::unless_clean(Diagnostic::distinct(diagnostics))?;
    Ok(encoding.encode(&patch.apply(source.text())))
}
