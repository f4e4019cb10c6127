//! Prints a statement tree, a clause to a line.

use super::aliases::Aliases;
use super::spelling::Spelt;
use super::write::Writer;
use super::{limits, view_names};
use crate::plan::{Input, MAIN, Role, Scalar, ScalarId, Select, SelectId, Statement, TableId};
use crate::sql::dialect::Level;
use crate::sql::expression::term::{Piece, TermId};
use crate::sql::{Sql, Target};

/// A longer WHERE has a condition to a line.
const LONGEST_LINE: usize = 72;
/// GROUP BY names a longer column by its position.
const LONGEST_GROUPED_TWICE: u32 = 40;

/// The text of a statement, or of a lone expression.
pub(crate) fn print<'m>(
    statement: &Statement<'m>,
    spelt: &mut Spelt<'m>,
    target: Target<'m>,
) -> Sql {
    let mut findings = std::mem::take(&mut spelt.findings);
    let aliases = Aliases::new(statement, target, &mut findings);
    let (mut text, mut exact) = (String::new(), None);
    let mut faults = limits::check(statement, spelt, target.dialect);
    if faults.is_ok() {
        text = Printer::new(statement, spelt, &aliases, target).statement();
        if !spelt.exact.is_empty() {
            for (scalar, term) in std::mem::take(&mut spelt.exact) {
                spelt.terms[scalar] = term;
            }
            exact = Some(Printer::new(statement, spelt, &aliases, target).statement());
        }
    }
    if text.len() > limits::MAX_SQL_BYTES {
        faults = Err(limits::too_large());
    }
    if let Ok(warnings) = &mut faults {
        warnings.extend(limits::too_long(&text, target));
    }
    let root = aliases
        .tables
        .first()
        .filter(|_| statement.selects[MAIN].role == Role::Lone);
    let clash = root.and_then(|alias| limits::clash(spelt, alias));
    let mut note = |fault| findings.push((None, fault));
    clash.into_iter().for_each(&mut note);
    (view_names::missing_schema(statement, target).into_iter()).for_each(&mut note);
    match faults {
        Ok(warnings) => warnings.into_iter().for_each(note),
        Err(error) => note(error),
    }
    Sql {
        text,
        exact,
        behaviours: spelt.sql.behaviours,
        truncates: spelt.truncates,
        findings,
    }
}

struct Printer<'a, 's, 'm> {
    writer: Writer<'a, 's, 'm>,
    spelt: &'a Spelt<'m>,
    out: String,
    /// What starts each line of the SELECT in hand, but the first, and what indents one further.
    line: &'static str,
    indent: &'static str,
}

impl<'a, 's, 'm> Printer<'a, 's, 'm> {
    fn new(
        statement: &'a Statement<'m>,
        spelt: &'a Spelt<'m>,
        aliases: &'a Aliases<'s>,
        target: Target<'m>,
    ) -> Self {
        let writer = Writer {
            statement,
            graph: &spelt.sql.graph,
            aliases,
            settings: spelt.sql.settings(),
            target,
        };
        Self {
            writer,
            spelt,
            out: String::new(),
            line: "\n  ",
            indent: "  ",
        }
    }

    fn statement(mut self) -> String {
        let (statement, settings) = (self.writer.statement, self.writer.settings);
        let result = &statement.selects[statement.result];
        if result.role == Role::Lone {
            let term = self.spelt.terms[result.columns[0].value];
            self.out
                .reserve(self.writer.graph[term].extent.size as usize);
            self.writer.term(term, result, &mut self.out);
            return self.out;
        }
        let is_subquery = statement.selects[MAIN].role == Role::Lone;
        self.out += if is_subquery { "(" } else { "" };
        // One that stands for a table takes a single line.
        let mut ends = ["\n  ", "\n", "\n"];
        if statement.open_rows.is_some() {
            (self.line, self.indent, ends) = (" ", "", ["", "", " "]);
        }
        for (index, select) in statement.with.iter().enumerate() {
            self.out += if index == 0 { "WITH " } else { ", " };
            settings.write_name(&mut self.out, &self.writer.aliases.selects[select]);
            self.out += " AS ";
            if statement.selects[*select].is_materialized {
                self.out += settings.materialized;
            }
            self.out.extend(["(", ends[0]]);
            self.select(*select);
            self.out.extend([ends[1], ")"]);
        }
        self.out += if statement.with.is_empty() {
            ""
        } else {
            ends[2]
        };
        self.line = ends[2];
        self.select(statement.result);
        self.out += if is_subquery { ")" } else { "" };
        self.out
    }

    fn select(&mut self, id: SelectId) {
        let (select, settings) = (&self.writer.statement.selects[id], self.writer.settings);
        self.out += if select.is_distinct {
            "SELECT DISTINCT"
        } else {
            "SELECT"
        };
        self.columns(id);
        self.tables(select);
        self.filter(select);
        for (index, key) in select.group_by.iter().enumerate() {
            self.separate("GROUP BY ", index);
            self.grouping(select, self.spelt.terms[*key]);
        }
        let spelt = self.spelt;
        let sorts = select.order_by.iter().map(|sort| spelt.terms[*sort]);
        for (index, sort) in sorts
            .filter(|sort| !spelt.sql[*sort].is_constant())
            .enumerate()
        {
            self.separate("ORDER BY ", index);
            self.writer.term(sort, select, &mut self.out);
        }
        for clause in settings.limited(select.offset, select.limit) {
            self.out.extend([self.line, &clause]);
        }
        let is_fenced = match select.role {
            Role::Result => (self.writer.statement.open_rows).is_some_and(|rows| rows.is_fenced),
            role => role == Role::Step { is_fenced: true },
        };
        if is_fenced && !settings.fence.is_empty() {
            self.out.extend([self.line, settings.fence]);
        }
    }

    fn separate(&mut self, keyword: &str, index: usize) {
        self.out.extend(if index == 0 {
            [self.line, keyword]
        } else {
            [",", " "]
        });
    }

    fn columns(&mut self, id: SelectId) {
        let Writer {
            statement,
            aliases,
            settings,
            ..
        } = self.writer;
        let select = &statement.selects[id];
        let hands_on = matches!(select.role, Role::Step { .. }) && select.stage > 0;
        if hands_on {
            self.out.extend([self.line, self.indent]);
            settings.write_name(&mut self.out, &aliases.tables[select.from[0]]);
            self.out += ".*";
        }
        let mut label = String::from(".");
        let may_be_missing = !settings.nullable.is_empty() && statement.is_outer_joined(id);
        for (index, (column, name)) in select.columns.iter().zip(&aliases.columns[&id]).enumerate()
        {
            self.out += if index > 0 || hands_on { "," } else { "" };
            self.out.extend([self.line, self.indent]);
            let start = self.out.len();
            // A column that a step hands on has no term.
            let term = self.spelt.terms.get(column.value);
            let is_list = || term.is_some_and(|term| self.spelt.sql[*term].ty().is_list());
            let is_leaf = if may_be_missing && !is_list() {
                self.out.extend([settings.nullable, "("]);
                self.value(column.value, select);
                self.out += ")";
                false
            } else {
                self.value(column.value, select)
            };
            label.truncate(1);
            settings.write_name(&mut label, name);
            if !(is_leaf
                && (settings.keeps_column_names || select.from.len() == 1)
                && self.out[start..].starts_with(settings.quote)
                && self.out.ends_with(&label))
            {
                self.out.extend([settings.column_alias, &label[1..]]);
            }
        }
    }

    /// Writes a column's value, and says whether that is a single name or literal.
    fn value(&mut self, value: ScalarId, select: &Select) -> bool {
        let term = match self.writer.statement.scalars[value] {
            Scalar::Input(Input::Part(part)) => self.spelt.parts[part].term,
            Scalar::Input(column) => {
                self.writer.input(column, select, &mut self.out);
                return true;
            }
            _ => self.spelt.terms[value],
        };
        self.writer.term(term, select, &mut self.out);
        self.writer.graph[term].extent.height == 1
    }

    fn tables(&mut self, select: &Select) {
        let tables = &self.writer.statement.tables;
        let is_nested = |table: &TableId| tables[*table].join.is_some_and(|join| join.is_nested);
        for group in select.from.chunk_by(|_, next| is_nested(next)) {
            let is_optional = !self.writer.statement.is_present(group[0]);
            self.out += self.line;
            self.out += match tables[group[0]].join {
                None => "FROM ",
                Some(_) if is_optional => "LEFT JOIN ",
                Some(_) => "JOIN ",
            };
            self.out += if group.len() > 1 { "(" } else { "" };
            self.writer.table(group[0], &mut self.out);
            for &table in &group[1..] {
                self.out += " JOIN ";
                self.writer.table(table, &mut self.out);
                self.join_condition(table, select);
            }
            self.out += if group.len() > 1 { ")" } else { "" };
            self.join_condition(group[0], select);
        }
    }

    fn join_condition(&mut self, table: TableId, select: &Select) {
        if let Some(join) = self.writer.statement.tables[table].join {
            self.out += " ON ";
            (self.writer).term(self.spelt.terms[join.on], select, &mut self.out);
        }
    }

    fn filter(&mut self, select: &Select) {
        let graph = self.writer.graph;
        let terms: Vec<TermId> = select
            .filter
            .iter()
            .map(|id| self.spelt.terms[*id])
            .collect();
        let (level, operator) = match terms[..] {
            [only] if graph[only].level == Level::Or => (Level::Or, " OR "),
            _ => (Level::And, " AND "),
        };
        let size: usize = terms.iter().map(|id| graph[*id].extent.size as usize).sum();
        let conditions = terms
            .iter()
            .flat_map(|id| graph.chain(*id, level, operator));
        for (index, condition) in conditions.enumerate() {
            match index {
                0 => self.out.extend([self.line, "WHERE "]),
                _ if size > LONGEST_LINE && !self.indent.is_empty() => {
                    self.out.extend([self.line, " ", operator])
                }
                _ => self.out += operator,
            }
            let (id, brackets) = match condition {
                Piece::Term(id) if graph[id].level >= level || terms.len() == 1 => (id, ["", ""]),
                Piece::Term(id) | Piece::Bracketed(id) => (id, ["(", ")"]),
                Piece::Text(_) => continue,
            };
            self.out += brackets[0];
            self.writer.term(id, select, &mut self.out);
            self.out += brackets[1];
        }
    }

    fn grouping(&mut self, select: &Select, key: TermId) {
        let extent = self.writer.graph[key].extent;
        let mut columns = select.columns.iter();
        match columns.position(|column| self.spelt.terms[column.value] == key) {
            Some(index)
                if (extent.size > LONGEST_GROUPED_TWICE || !self.writer.settings.matches_keys)
                    && extent.height > 1 =>
            {
                self.out += itoa::Buffer::new().format(index + 1);
            }
            _ => self.writer.term(key, select, &mut self.out),
        }
    }
}
