//! Writes rows as a table, CSV or JSON, as they arrive.

use std::fmt::Write as _;
use std::io::{self, BufWriter, IsTerminal, StdoutLock, Write};

use uelc::{Column, Type, Value};
use unicode_width::UnicodeWidthStr;

use crate::cli::output::printable_lines;
use crate::diagnostic::printable;

/// A table's columns are as wide as these first rows need, so that the rest can be streamed.
const MEASURED_ROWS: usize = 1000;
/// One long value does not widen its column past this.
const WIDEST_COLUMN: usize = 80;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Json,
}

pub struct RowWriter<'a, W: Write = StdoutLock<'static>> {
    out: BufWriter<W>,
    is_terminal: bool,
    columns: &'a [Column],
    format: Format,
    raw_csv: bool,
    rows: usize,
    /// The text of the row in hand.
    line: String,
    /// A table's first rows, until they have been measured.
    held: Vec<Vec<String>>,
    widths: Vec<usize>,
}

impl<'a> RowWriter<'a> {
    pub fn new(columns: &'a [Column], format: Format, raw_csv: bool) -> Self {
        Self {
            is_terminal: io::stdout().is_terminal(),
            ..Self::to(io::stdout().lock(), columns, format, raw_csv)
        }
    }
}

impl<'a, W: Write> RowWriter<'a, W> {
    pub fn to(out: W, columns: &'a [Column], format: Format, raw_csv: bool) -> Self {
        Self {
            out: BufWriter::with_capacity(1 << 16, out),
            is_terminal: false,
            columns,
            format,
            raw_csv,
            rows: 0,
            line: String::new(),
            held: Vec::new(),
            widths: Vec::new(),
        }
    }

    /// Nothing is written before the first row, so a query that fails at once prints nothing.
    pub fn write(&mut self, row: &[Value]) -> io::Result<()> {
        self.rows += 1;
        match self.format {
            Format::Json => self.json_row(row)?,
            Format::Csv => {
                if self.rows == 1 {
                    self.csv_header();
                }
                self.csv_row(row);
            }
            Format::Table => {
                self.held.push(
                    row.iter()
                        .map(|value| printable(&value.to_string()).into_owned())
                        .collect(),
                );
                if self.rows >= MEASURED_ROWS {
                    self.release_table();
                }
            }
        }
        self.flush_line()
    }

    pub fn finish(mut self) -> io::Result<()> {
        match (self.format, self.rows) {
            (Format::Json, 0) => self.line += "[]\n",
            (Format::Json, _) => self.line += "\n]\n",
            (Format::Csv, 0) => self.csv_header(),
            (Format::Csv, _) => {}
            (Format::Table, _) => self.release_table(),
        }
        self.flush_line()?;
        self.out.flush()
    }

    fn flush_line(&mut self) -> io::Result<()> {
        if self.is_terminal {
            self.line = printable_lines(&self.line);
        }
        self.out.write_all(self.line.as_bytes())?;
        self.line.clear();
        Ok(())
    }

    fn json_row(&mut self, row: &[Value]) -> io::Result<()> {
        let mut bytes = std::mem::take(&mut self.line).into_bytes();
        bytes.extend_from_slice(if self.rows == 1 { b"[\n  {" } else { b",\n  {" });
        for (index, (column, value)) in self.columns.iter().zip(row).enumerate() {
            bytes.extend_from_slice(if index == 0 { b"" } else { b", " });
            serde_json::to_writer(&mut bytes, column.name())?;
            bytes.extend_from_slice(b": ");
            serde_json::to_writer(&mut bytes, value)?;
        }
        bytes.push(b'}');
        self.line = String::from_utf8(bytes).map_err(io::Error::other)?;
        Ok(())
    }

    fn csv_header(&mut self) {
        let names: Vec<Value> = self
            .columns
            .iter()
            .map(|column| Value::String(column.name().to_owned()))
            .collect();
        self.csv_row(&names);
    }

    /// Null is an empty field and the empty String is `""`, which CSV crates cannot tell apart.
    fn csv_row(&mut self, row: &[Value]) {
        for (index, value) in row.iter().enumerate() {
            self.line += if index == 0 { "" } else { "," };
            match value {
                // Readers skip an empty line, and would lose the row.
                Value::Null if row.len() == 1 => self.line += "\"\"",
                Value::Null => {}
                Value::String(text) => self.csv_text(text),
                Value::List(_) => self.csv_text(&value.to_string()),
                _ => _ = write!(self.line, "{value}"),
            }
        }
        self.line.push('\n');
    }

    fn csv_text(&mut self, text: &str) {
        let is_formula =
            text.starts_with(['\t', '\r']) || text.trim_start().starts_with(['=', '+', '-', '@']);
        let guard = if is_formula && !self.raw_csv { "'" } else { "" };
        // Spreadsheets in some locales split at a semicolon, and would find a formula after it.
        if text.is_empty() || text.contains([',', ';', '"', '\n', '\r', '\t']) {
            self.line
                .extend(["\"", guard, &text.replace('"', "\"\""), "\""]);
        } else {
            self.line.extend([guard, text]);
        }
    }

    fn release_table(&mut self) {
        let held = std::mem::take(&mut self.held);
        if self.widths.is_empty() {
            let names: Vec<String> = self
                .columns
                .iter()
                .map(|column| printable(column.name()).into_owned())
                .collect();
            let width = |index: usize| {
                held.iter()
                    .chain([&names])
                    .map(|row| row[index].width())
                    .max()
                    .unwrap_or(0)
            };
            self.widths = (0..names.len())
                .map(|index| width(index).min(WIDEST_COLUMN))
                .collect();
            self.table_row(&names);
            self.table_row(
                &self
                    .widths
                    .iter()
                    .map(|width| "-".repeat(*width))
                    .collect::<Vec<_>>(),
            );
        }
        for row in &held {
            self.table_row(row);
        }
    }

    fn table_row(&mut self, cells: &[String]) {
        for (index, ((cell, width), column)) in
            cells.iter().zip(&self.widths).zip(self.columns).enumerate()
        {
            let padding = " ".repeat(width.saturating_sub(cell.width()));
            self.line += if index == 0 { "" } else { "  " };
            match column.ty() {
                ty if is_number(ty) => self.line.extend([&padding, cell.as_str()]),
                _ if index + 1 == cells.len() => self.line += cell,
                _ => self.line.extend([cell.as_str(), &padding]),
            }
        }
        self.line.push('\n');
    }
}

fn is_number(ty: Type) -> bool {
    matches!(ty, Type::INT16 | Type::INT32 | Type::INT64 | Type::DOUBLE)
        || ty.decimal_digits().is_some()
}
