//! Spells a plan as SQL. Precedence, quoting and literals are each written once here, and all that
//! differs between engines comes from `dialects/`. This layer knows nothing of drivers or files.

mod dialect;
mod expression;
mod statement;

pub use dialect::Dialect;
pub(crate) use statement::install::Install;
pub(crate) use statement::lower::Target;
#[cfg(feature = "db")]
pub(crate) use statement::probe::Probe;
pub(crate) use statement::{Clauses, view_name_faults};

use crate::builtins::Behaviours;
use crate::diagnostic::Diagnostic;
use crate::plan::{JobId, Origin, Plan};
use expression::{literal, template};
use statement::lower::Lowering;

/// Some SQL, which is of no use if any of its diagnostics is an error.
pub(crate) struct Sql {
    pub(crate) text: String,
    pub(crate) behaviours: Behaviours,
    /// Each with the text that its span points into, if it has one.
    pub(crate) diagnostics: Vec<(Option<Origin>, Diagnostic)>,
}

/// An expression that can stand in any clause, and beside any operator.
pub(crate) fn expression<'m>(plan: &Plan<'m>, job: JobId, target: Target<'m>) -> Sql {
    let mut lowering = Lowering::new(plan, target);
    lowering.name_tables();
    lowering.lower_jobs();
    lowering.check_alias();
    let mut term = lowering.output(lowering.results[job]);
    if lowering.sql[term].is_constant() {
        let context = template::Context::giving(lowering.sql[term].ty());
        term = lowering.sql.apply(dialect::step::TYPED, &[term], context);
    }
    let term = lowering.sql.graph.bracketed(term);
    let (extent, mut tally) = (
        lowering.sql[term].extent,
        statement::write::Tally::default(),
    );
    let text = tally.add(extent).map(|()| {
        let mut text = String::with_capacity(extent.size as usize);
        lowering.write(term, &mut text, None);
        lowering.check_depth(&tally);
        text
    });
    finish(lowering, text)
}

/// A SELECT.
pub(crate) fn query<'m>(plan: &Plan<'m>, clauses: &Clauses, target: Target<'m>) -> Sql {
    let mut lowering = Lowering::new(plan, target);
    lowering.name_tables();
    let text = lowering.statement(clauses);
    finish(lowering, text)
}

fn finish(mut lowering: Lowering, text: Result<String, Diagnostic>) -> Sql {
    let (text, refusal) =
        text.map_or_else(|error| (String::new(), Some(error)), |text| (text, None));
    let unplaced = lowering.sql.notes.into_iter().chain(refusal);
    lowering
        .diagnostics
        .extend(unplaced.map(|diagnostic| (None, diagnostic)));
    Sql {
        text,
        behaviours: lowering.sql.behaviours,
        diagnostics: lowering.diagnostics,
    }
}

/// A subquery of a WITH clause that holds these rows. Each column comes with its name and type.
#[cfg(feature = "db")]
pub(crate) fn inline_table(
    target: Target,
    name: &str,
    columns: &[(&str, crate::Type)],
    rows: &[Vec<crate::Value>],
) -> String {
    use std::borrow::Cow;
    let plan = Plan::default();
    let mut lowering = Lowering::new(&plan, target);
    let (quote, mut text) = (lowering.sql.settings().quote, String::new());
    literal::write_quoted(&mut text, quote, name);
    for (index, row) in rows.iter().enumerate() {
        text += if index == 0 {
            " AS (SELECT "
        } else {
            " UNION ALL SELECT "
        };
        for (index, (value, (name, ty))) in row.iter().zip(columns).enumerate() {
            // A column holds a Decimal's digits, and never a scaled integer.
            let (value, ty) = match ty.has_decimals() && lowering.sql.settings().scaled_decimals {
                true if value.is_null() => (value.clone(), &crate::Type::STRING),
                true => (
                    crate::Value::String(value.to_string()),
                    &crate::Type::STRING,
                ),
                false => (value.clone(), ty),
            };
            let constant = lowering.sql.constant(Cow::Owned(value), *ty);
            // As text of an unknown kind, it is read into the one character set that a UNION needs.
            lowering.sql[constant].traits.storage =
                (*ty == crate::Type::STRING).then_some(crate::model::Storage::Cast);
            let step = if *ty == crate::Type::STRING {
                dialect::step::READ
            } else {
                dialect::step::TYPED
            };
            let typed = lowering
                .sql
                .apply(step, &[constant], template::Context::giving(*ty));
            text += if index == 0 { "" } else { ", " };
            lowering.write(typed, &mut text, None);
            text += " AS ";
            literal::write_quoted(&mut text, quote, name);
        }
    }
    text + ")"
}
