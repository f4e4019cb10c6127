//! Writes the function reference from the registry, and checks that the manual's copy is current.

use std::fmt::Write;

use super::SECTIONS;

fn reference() -> String {
    let mut text = String::new();
    for (heading, functions) in SECTIONS {
        writeln!(text, "\n## {heading}").unwrap();
        for function in functions {
            let (signature, result) = (function.signature(), function.result_description());
            writeln!(
                text,
                "\n### {}\n\n`{signature}` gives {result}. {}\n",
                function.name, function.doc
            )
            .unwrap();
            assert!(
                !function.examples.is_empty(),
                "{} has no example",
                function.name
            );
            for (expression, value) in function.examples {
                writeln!(text, "- `{expression}` is `{value}`").unwrap();
            }
        }
    }
    text
}

impl super::Builtin {
    fn result_description(&self) -> String {
        match self.returns {
            super::Returns::Fixed(ty) => ty.to_string(),
            super::Returns::Shared
                if matches!(self.params[0].accepts, super::Accepts::ListOf(..)) =>
            {
                "its items' type".to_owned()
            }
            super::Returns::Shared => "its arguments' type".to_owned(),
            super::Returns::List => "its argument's type".to_owned(),
            super::Returns::Total => "Int64, Decimal or Double".to_owned(),
            super::Returns::Scaled => "a Decimal of that scale".to_owned(),
            super::Returns::Growing => {
                "its argument's type, or Int64 for a portable integer".to_owned()
            }
        }
    }
}

#[test]
fn the_manual_has_the_current_reference() {
    crate::manual::assert_generated("docs/functions.md", &reference());
}
