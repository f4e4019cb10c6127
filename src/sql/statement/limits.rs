//! Refuses a statement that is too large to write, and flags one that is too large for its engine.

use super::names::is_reserved;
use super::spelling::Spelt;
use crate::diagnostic::{Code, Diagnostic};
use crate::plan::{Input, Role, Scalar, ScalarId, Statement};
use crate::sql::expression::term::{Extent, Piece};
use crate::sql::{Dialect, Purpose, Target};

pub(crate) const MAX_SQL_BYTES: usize = 16 << 20;

pub(crate) fn too_large() -> Diagnostic {
    let help = "a lone expression must repeat each value that it uses twice; `uelc query` and the \
                views compute it once";
    Diagnostic::new(
        Code::Limit,
        "the SQL would be larger than the limit of 16 MiB",
    )
    .with_help(help)
}

/// The warnings about a statement's size, or else the error that it cannot be written.
pub(super) fn check(
    statement: &Statement,
    spelt: &Spelt,
    dialect: Dialect,
) -> Result<Vec<Diagnostic>, Diagnostic> {
    let extent = |scalar: ScalarId| match statement.scalars[scalar] {
        Scalar::Input(Input::Part(part)) => spelt.sql[spelt.parts[part].term].extent,
        Scalar::Input(Input::Column(..)) => Extent::leaf(0),
        _ => spelt.sql[spelt.terms[scalar]].extent,
    };
    let settings = &dialect.0.settings;
    let (mut bytes, mut subqueries, mut is_too_deep, mut most_tables) = (0, 0, false, 0);
    for &select in statement.with.iter().chain([&statement.result]) {
        most_tables = most_tables.max(statement.selects[select].from.len());
        statement.clauses(select).map(extent).for_each(|own| {
            bytes += own.size as usize;
            subqueries += own.subqueries as usize;
            is_too_deep |= own.height > settings.max_height || own.stack > settings.max_stack;
        });
    }
    if bytes > MAX_SQL_BYTES {
        return Err(too_large());
    }
    let result = &statement.selects[statement.result];
    let limits = [
        (
            most_tables > settings.max_tables && result.role != Role::Lone,
            "joins more tables",
            "follow fewer relationships in one statement",
        ),
        (
            is_too_deep,
            "nests more deeply",
            "`uelc query` and the views compute deep parts in steps; otherwise, simplify it",
        ),
        (
            subqueries > settings.max_inner_subqueries,
            "has more subqueries",
            "`uelc query` and the views compute each aggregate and path once",
        ),
        (
            statement.with.len() > settings.max_subqueries,
            "has more subqueries",
            "select fewer attributes, or simplify the deepest",
        ),
        (
            result.columns.len() > settings.max_columns,
            "has more columns",
            "select fewer attributes, or split the entity",
        ),
    ];
    let warning = |(_, how, help): (bool, &str, &str)| {
        let message = format!("this SQL {how} than {dialect} is known to run");
        Diagnostic::new(Code::TooDeep, message).with_help(help)
    };
    let mut warnings = Vec::new();
    for &limit in limits.iter().filter(|(is_past, ..)| *is_past) {
        warnings.push(warning(limit));
    }
    Ok(warnings)
}

/// The warning that an engine would not read so long a statement, or keep so long a view.
pub(super) fn too_long(text: &str, target: Target) -> Option<Diagnostic> {
    let (dialect, settings) = (target.dialect, &target.dialect.0.settings);
    let (most, how) = match target.purpose {
        Purpose::View if settings.max_view_bytes < settings.max_bytes => {
            (settings.max_view_bytes, "keeps in a view")
        }
        _ => (settings.max_bytes, "reads by default"),
    };
    (text.len() > most).then(|| {
        let message = format!("this SQL is longer than the {most} bytes that {dialect} {how}");
        Diagnostic::new(Code::TooDeep, message)
            .with_help("select fewer attributes, or put a long list in a table")
    })
}

/// The error of a lone expression whose templates use its table's name for something of their own.
pub(super) fn clash(spelt: &Spelt, alias: &str) -> Option<Diagnostic> {
    let name = Some(alias)
        .filter(|alias| is_reserved(alias))?
        .to_lowercase();
    let (graph, quote) = (&spelt.sql.graph, spelt.sql.settings().quote);
    let texts = graph.pieces.iter().filter_map(|piece| match piece {
        Piece::Text(text) => Some(*text),
        _ => None,
    });
    // Quoted, it is the table itself.
    let uses = |text: &str| (text.match_indices(&name)).any(|(at, _)| !text[..at].ends_with(quote));
    texts.chain([&*graph.text]).any(uses).then(|| {
        Diagnostic::new(
            Code::UnfitName,
            format!("the SQL uses the name `{alias}` itself"),
        )
        .with_help("give the table another name")
        .about("alias")
    })
}
