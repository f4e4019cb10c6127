//! Has polyglot-sql translate each line of a file to Postgres's SQL, for a timing of the whole process.

use std::error::Error;
use std::io::{BufWriter, Write};

use polyglot_sql::{Dialect, DialectType};

fn main() -> Result<(), Box<dyn Error>> {
    let text = std::fs::read_to_string(std::env::args().nth(1).ok_or("give a file")?)?;
    let (from, to) = (Dialect::get(DialectType::DuckDB), Dialect::get(DialectType::PostgreSQL));
    let mut out = BufWriter::new(std::io::stdout().lock());
    for line in text.lines() {
        writeln!(out, "{}", from.transpile(line, &to)?.concat())?;
    }
    Ok(out.flush()?)
}
