//! Holds the table of docs/engines.md to what the live engines return.

use uelc::Semantics;

use crate::cases::Fixture;
use crate::harness::Engine;
use crate::{Needs, Test, read};

pub const TESTS: &[Test] = &[(
    "behaviours::are_as_documented",
    Needs::Sql,
    are_as_documented,
)];

fn cells(line: &str) -> Vec<String> {
    line.trim_matches('|')
        .split('|')
        .map(|cell| cell.trim().trim_matches('`').to_owned())
        .collect()
}

fn are_as_documented(engine: &Engine) {
    let page = read("docs/engines.md");
    let mut table = page
        .lines()
        .skip_while(|line| !line.starts_with("| Behaviour |"))
        .take_while(|line| line.starts_with('|'));
    let column = cells(table.next().unwrap())
        .iter()
        .position(|heading| heading == engine.name)
        .unwrap();
    let rows: Vec<_> = table.skip(1).map(cells).collect();
    assert!(rows.len() > 10);

    let mut fixture = Fixture::new(engine);
    let mut wrong = Vec::new();
    for row in rows {
        let (behaviour, expression) = (&row[0], &row[1]);
        let found = match fixture.compile(expression, Semantics::Native) {
            Err(_) => "refused".to_owned(),
            Ok(compiled) => {
                assert_eq!(compiled.behaviours(), [behaviour], "{expression}");
                let rows = fixture.sandbox.select(
                    &format!("SELECT {} FROM t", compiled.sql()),
                    &[compiled.ty()],
                );
                rows.map_or("fails".to_owned(), |rows| rows[0][0].to_string())
            }
        };
        if found != row[column] {
            wrong.push(format!("{expression} is {found}, not {}", row[column]));
        }
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
