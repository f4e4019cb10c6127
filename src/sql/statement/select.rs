//! Lays out one SELECT, a clause to a line, with its layers as subqueries of the WITH clause.

use std::fmt::Write;

use super::lower::Lowering;
use super::names::Names;
use super::write::{Exports, Tally};
use crate::diagnostic::Diagnostic;
use crate::plan::{BlockId, Plan, TableId};
use crate::sql::dialect::step;
use crate::sql::expression::literal::write_quoted;
use crate::sql::expression::template::Context;
use crate::sql::expression::term::{Shape, TermId, Terms};
use crate::value::Type;

pub(in crate::sql) struct Select {
    pub(in crate::sql) block: BlockId,
    /// By their place among the aliases. The first is not joined to anything.
    pub(in crate::sql) tables: Vec<TableId>,
    pub(in crate::sql) items: Vec<(TermId, String)>,
    /// A condition on its tables alone, which only saves work.
    pub(in crate::sql) scope: Option<TermId>,
    pub(in crate::sql) filter: Option<TermId>,
    pub(in crate::sql) group: Vec<TermId>,
    /// Each with the words that follow it.
    pub(in crate::sql) order: Vec<(TermId, &'static str)>,
    pub(in crate::sql) limit: Option<u64>,
}

impl Select {
    pub(in crate::sql) fn of(plan: &Plan, block: BlockId) -> Self {
        Self {
            block,
            tables: plan.blocks[block].tables.to_vec(),
            items: Vec::new(),
            scope: None,
            filter: None,
            group: Vec::new(),
            order: Vec::new(),
            limit: None,
        }
    }
}

/// A statement in the making.
#[derive(Default)]
pub(in crate::sql) struct Script {
    /// The subqueries of its WITH clause: each name, and each body.
    pub(in crate::sql) with: Vec<(String, String)>,
    pub(in crate::sql) tally: Tally,
}

/// One layer's text in the making.
struct Page<'a, 'm> {
    text: String,
    /// What starts each line but the first.
    line: &'static str,
    exports: Option<&'a mut Exports<'m>>,
    tally: &'a mut Tally,
}

impl<'m> Lowering<'_, 'm> {
    /// The text of a SELECT, after its layers have been added to the script. `is_nested` if it
    /// will be a subquery of the WITH clause itself.
    pub(in crate::sql) fn select(
        &mut self,
        select: &Select,
        script: &mut Script,
        is_nested: bool,
    ) -> Result<String, Diagnostic> {
        let from = self.from_clause(select, &mut script.tally)?;
        let terms = (select.items.iter().map(|(id, _)| id))
            .chain(&select.filter)
            .chain(&select.group)
            .chain(select.order.iter().map(|(id, _)| id));
        let last = terms
            .map(|id| self.sql[*id].extent.layer)
            .max()
            .unwrap_or(0);
        let alias = select
            .tables
            .first()
            .map_or("row", |table| &self.aliases[*table])
            .to_owned();
        let steps: Vec<String> = (1..=last)
            .map(|step| self.names.fresh(&format!("{alias}_step_{step}")))
            .collect();
        let mut exports = Exports::new(select.block, alias, Names::new(self.sql.settings()), last);

        // Later layers go first, since they tell which columns the earlier ones must have.
        let mut bodies = Vec::new();
        for layer in (0..=last).rev() {
            let (mut items, fenced) = exports
                .layers
                .get_mut(layer as usize)
                .map(std::mem::take)
                .unwrap_or_default();
            items.sort_by_key(|(id, _)| !matches!(self.sql[*id].shape, Shape::Column { .. }));
            let (quote, alias) = (self.sql.settings().quote, exports.alias.clone());
            let mut page = Page {
                text: String::from("SELECT"),
                line: if is_nested || layer < last {
                    "\n  "
                } else {
                    "\n"
                },
                exports: (layer > 0).then_some(&mut exports),
                tally: &mut script.tally,
            };
            if 0 < layer && layer < last {
                page.text += page.line;
                page.text += "  ";
                write_quoted(&mut page.text, quote, &alias);
                page.text += ".*,";
            }
            self.items(if layer < last { &items } else { &select.items }, &mut page)?;
            if let Some(previous) = layer.checked_sub(1) {
                page.text += page.line;
                page.text += "FROM ";
                write_quoted(&mut page.text, quote, &steps[previous as usize]);
                page.text += " AS ";
                write_quoted(&mut page.text, quote, &alias);
            } else {
                page.text
                    .extend(from.iter().flat_map(|clause| [page.line, clause]));
            }
            let is_due = |id: &TermId| self.sql[*id].extent.layer == layer;
            let conditions: Terms = select
                .scope
                .into_iter()
                .chain(select.filter)
                .filter(is_due)
                .collect();
            let filter = (!conditions.is_empty()).then(|| {
                self.sql
                    .associate(step::AND, &conditions, Context::giving(Type::BOOL))
            });
            self.clause("WHERE ", filter.map(|id| (id, "")), &mut page)?;
            if layer == last {
                self.clause(
                    "GROUP BY ",
                    select.group.iter().map(|id| (*id, "")),
                    &mut page,
                )?;
                self.clause("ORDER BY ", select.order.iter().copied(), &mut page)?;
                if let Some(limit) = select.limit {
                    _ = write!(
                        page.text,
                        "{}LIMIT {}",
                        page.line,
                        limit.min(i64::MAX as u64)
                    );
                }
            } else if fenced && !self.sql.settings().fence.is_empty() {
                page.text += page.line;
                page.text += self.sql.settings().fence;
            }
            bodies.push(page.text);
        }
        let layers = bodies.split_off(1);
        script
            .with
            .extend(steps.into_iter().zip(layers.into_iter().rev()));
        Ok(bodies.remove(0))
    }

    #[expect(clippy::wrong_self_convention, reason = "FROM is the clause's name")]
    fn from_clause(
        &mut self,
        select: &Select,
        tally: &mut Tally,
    ) -> Result<Vec<String>, Diagnostic> {
        if select.tables.len() > self.sql.settings().max_tables {
            self.warn_too_large(
                "joins more tables",
                "follow fewer relationships in one statement",
            );
        }
        let mut lines = Vec::new();
        for &table in &select.tables {
            if lines.is_empty() {
                lines.push(format!("FROM {}", self.table_reference(table)));
                continue;
            }
            let (keyword, condition) = self.joining(table);
            let mut line = format!("{keyword}{} ON ", self.table_reference(table));
            tally.add(self.sql[condition].extent)?;
            self.write(condition, &mut line, None);
            lines.push(line);
        }
        Ok(lines)
    }

    fn items(&self, items: &[(TermId, String)], page: &mut Page<'_, 'm>) -> Result<(), Diagnostic> {
        let (quote, mut label) = (self.sql.settings().quote, String::from("."));
        for (index, (id, name)) in items.iter().enumerate() {
            page.text += if index > 0 { "," } else { "" };
            page.text += page.line;
            page.text += "  ";
            let start = page.text.len();
            page.tally.add(self.sql[*id].extent)?;
            self.write(*id, &mut page.text, page.exports.as_deref_mut());
            label.truncate(1);
            write_quoted(&mut label, quote, name);
            let is_named = self.sql[*id].extent.height == 1
                && page.text[start..].starts_with(quote)
                && page.text.ends_with(&label);
            if !is_named {
                page.text += " AS ";
                page.text += &label[1..];
            }
        }
        Ok(())
    }

    fn clause(
        &self,
        keyword: &str,
        terms: impl IntoIterator<Item = (TermId, &'static str)>,
        page: &mut Page<'_, 'm>,
    ) -> Result<(), Diagnostic> {
        for (index, (id, suffix)) in terms.into_iter().enumerate() {
            page.text.extend(if index == 0 {
                [page.line, keyword]
            } else {
                [",", " "]
            });
            page.tally.add(self.sql[id].extent)?;
            self.write(id, &mut page.text, page.exports.as_deref_mut());
            page.text += suffix;
        }
        Ok(())
    }
}
