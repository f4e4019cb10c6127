//! A second opinion on generated SQL.

use sqlparser::dialect::dialect_from_str;
use sqlparser::parser::Parser;

pub fn parse(sql: &str, dialect: uelc::Dialect) -> Result<(), String> {
    let name = match dialect.name() {
        "mariadb" => "mysql",
        other => other,
    };
    let grammar = dialect_from_str(name).unwrap();
    let sql = match grammar.supports_bitwise_shift_operators() {
        true => sql,
        // It lacks them for BigQuery, which has them.
        false => &sql.replace(" << ", " & ").replace(" >> ", " & "),
    };
    // Unoptimized, its frames outgrow the usual margin at which it extends the stack.
    recursive::set_minimum_stack_size(1 << 20);
    let parsed = Parser::new(&*grammar)
        .with_recursion_limit(10_000)
        .try_with_sql(sql)
        .and_then(|mut parser| parser.parse_statements());
    parsed
        .map(drop)
        .map_err(|error| format!("sqlparser: {error}"))
}
