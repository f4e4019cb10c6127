//! Columns, the joins between tables, and the subqueries of a lone expression.

use std::borrow::Cow;
use std::collections::BTreeSet;

use super::lower::Lowering;
use crate::builtins::Facts;
use crate::model::{AttributeId, Entity, Storage};
use crate::plan::{Block, BlockId, BlockKind, Join, ROOT, Reach, Source, TableId};
use crate::sql::dialect::{Level, step};
use crate::sql::expression::literal::write_quoted;
use crate::sql::expression::stored;
use crate::sql::expression::template;
use crate::sql::expression::template::Context;
use crate::sql::expression::term::{Draft, Extent, Shape, TermId, Terms};
use crate::value::Type;

/// What a scalar subquery adds to the depth of its parts: in a parser's stack, and in the tree.
pub(in crate::sql) const SUBQUERY_DEPTH: (u32, u32) = (9, 2);

impl<'m> Lowering<'_, 'm> {
    pub(in crate::sql) fn entity(&self, table: TableId) -> Option<&'m Entity> {
        match self.plan.tables.get(table)?.source {
            Source::Entity(entity) => Some(&self.target.schema.entities[entity]),
            Source::Totals(_) => None,
        }
    }

    /// A column of the table with this place among the aliases.
    pub(in crate::sql) fn column(
        &mut self,
        block: BlockId,
        table: usize,
        name: Cow<'m, str>,
        facts: Facts,
    ) -> TermId {
        let extent = Extent::leaf(self.aliases[table].len() + name.len() + 5);
        let id = self.sql.graph.push(
            Shape::Column { block, table, name },
            Level::Atom,
            facts,
            extent,
        );
        self.sql[id].traits.varies = true;
        self.sql[id].traits.lenient = facts.ty.scalar() == Type::STRING;
        id
    }

    /// The column of a stored attribute, as the database holds it.
    pub(in crate::sql) fn stored(&mut self, table: TableId, attribute: usize) -> TermId {
        let Some(stored) = self
            .entity(table)
            .and_then(|entity| entity.attributes[attribute].stored())
        else {
            return self.sql.null(Type::BOOL);
        };
        let facts = Facts::new(stored.ty, stored.nullable);
        let name = match self.hides_table(table, &stored.column) {
            true => Cow::Owned(renamed(&stored.column)),
            false => Cow::Borrowed(&*stored.column),
        };
        let id = self.column(self.plan.tables[table].block, table, name, facts);
        let storage = stored.storage.under(self.sql.dialect.family);
        let traits = &mut self.sql[id].traits;
        traits.column = Some(id);
        traits.storage = storage;
        (traits.nan, traits.infinite) = (
            storage == Some(Storage::Ieee),
            storage == Some(Storage::Ieee),
        );
        traits.lenient &= storage != Some(Storage::Binary);
        id
    }

    pub(in crate::sql) fn attribute(
        &mut self,
        table: TableId,
        id: AttributeId,
        derived: Option<TermId>,
        (reach, vanishes): (Reach, bool),
        facts: Facts,
    ) -> TermId {
        let mark = self.sql.graph.mark();
        let value = derived.unwrap_or_else(|| self.read(table, id.index(), facts));
        let value = match (reach, derived, self.plan.tables[table].join) {
            (Reach::Lookup(block), ..) => self.subquery(block, value, &[]),
            (Reach::Joined, Some(_), Some(join)) if !vanishes => {
                let matched = self.stored(table, join.relationship.on[0].1);
                let is_present =
                    self.sql
                        .apply(step::IS_NOT_NULL, &[matched], Context::giving(Type::BOOL));
                template::case(&mut self.sql, &[is_present, value])
            }
            (Reach::Direct, ..) => return value,
            _ => value,
        };
        let value = self.sql.graph.own(value, mark);
        self.sql[value].facts = facts;
        value
    }

    /// The value of a stored attribute, with exactly its type.
    pub(in crate::sql) fn read(
        &mut self,
        table: TableId,
        attribute: usize,
        facts: Facts,
    ) -> TermId {
        let is_same = |(of, at, term): &&(TableId, usize, TermId)| {
            (*of, *at) == (table, attribute) && self.sql[*term].facts == facts
        };
        if let Some((.., term)) = self.recent.iter().find(is_same) {
            return *term;
        }
        let column = self.stored(table, attribute);
        let stored = self
            .entity(table)
            .and_then(|entity| entity.attributes[attribute].stored());
        let value = stored::read_column(
            &mut self.sql,
            column,
            facts,
            stored.is_some_and(|stored| stored.blank_is_null),
        );
        if self.recent.len() == self.recent.inline_size() {
            self.recent.clear();
        }
        self.recent.push((table, attribute, value));
        value
    }

    /// The pairs of a relationship, under the database's own equality.
    fn join_condition(&mut self, table: TableId, join: Join, reads_outer: bool) -> TermId {
        let pair = |&(own, far): &(usize, usize)| {
            let mut own = self.stored(join.from, own);
            if reads_outer && self.is_rejoined(table, far) {
                own = self
                    .sql
                    .apply(step::REJOINED_KEY, &[own], Context::giving(Type::BOOL));
            }
            [self.stored(table, far), own]
        };
        let pairs = join.relationship.on.iter().map(pair).collect();
        self.all_equal(pairs)
    }

    /// Whether another table of a table's block is joined on this attribute of it.
    fn is_rejoined(&self, table: TableId, attribute: usize) -> bool {
        let tables = &self.plan.blocks[self.plan.tables[table].block].tables;
        let mut joins = tables.iter().filter_map(|id| self.plan.tables[*id].join);
        joins.any(|join| {
            join.from == table
                && join
                    .relationship
                    .on
                    .iter()
                    .any(|(own, _)| *own == attribute)
        })
    }

    /// Whether a column of a subquery's table is called as an outer table is, and so must be renamed.
    fn hides_table(&self, table: TableId, column: &str) -> bool {
        let (block, settings) = (self.plan.tables[table].block, self.sql.settings());
        let Block { kind, tables, .. } = &self.plan.blocks[block];
        let is_hidden =
            |outer: TableId| settings.identity(&self.aliases[outer]) == settings.identity(column);
        *kind == BlockKind::Correlated
            && tables
                .get(settings.max_hiding_tables..)
                .is_some_and(|later| later.contains(&table))
            && (is_hidden(ROOT)
                || self.plan.tables[tables[0]]
                    .join
                    .is_some_and(|tie| is_hidden(tie.from)))
    }

    pub(in crate::sql) fn all_equal(&mut self, pairs: Vec<[TermId; 2]>) -> TermId {
        let equal = |[a, b]: [TermId; 2]| {
            let mut draft = Draft::default();
            draft.term(&self.sql.graph, a, Level::Concat, (0, 1));
            draft.text(" = ");
            draft.term(&self.sql.graph, b, Level::Concat, (2, 1));
            self.sql
                .graph
                .compose(&draft, Level::Compare, Facts::new(Type::BOOL, true))
        };
        let tests: Terms = pairs.into_iter().map(equal).collect();
        self.sql
            .associate(step::AND, &tests, Context::giving(Type::BOOL))
    }

    /// A table as FROM or JOIN names it.
    pub(in crate::sql) fn table_reference(&self, table: TableId) -> String {
        let (quote, alias) = (self.sql.settings().quote, &self.aliases[table]);
        let mut text = String::new();
        if let Some(entity) = self.entity(table) {
            text.extend(entity.only.then_some(self.sql.settings().only));
            write_qualified(&mut text, quote, entity.schema.as_deref(), &entity.table);
            let columns = entity.stored_attributes().map(|(_, stored)| &stored.column);
            let hiding: BTreeSet<_> = columns
                .filter(|column| self.hides_table(table, column))
                .collect();
            if hiding.is_empty() && entity.table == *alias {
                return text;
            }
            for column in hiding {
                let [old, new] = [column, &renamed(column)].map(|name| {
                    let mut quoted = String::new();
                    write_quoted(&mut quoted, quote, name);
                    quoted
                });
                let except = self.sql.settings().except;
                text = format!("(SELECT * {except} ({old}), {old} AS {new} FROM {text})");
            }
            text.push_str(" AS ");
        }
        write_quoted(&mut text, quote, alias);
        text
    }

    /// `(SELECT value FROM ...)` over a correlated block.
    pub(in crate::sql) fn subquery(
        &mut self,
        block: BlockId,
        value: TermId,
        filters: &[TermId],
    ) -> TermId {
        let mut draft = Draft::default();
        draft.text("(SELECT ");
        draft.term(&self.sql.graph, value, Level::Any, SUBQUERY_DEPTH);
        let tables = &self.plan.blocks[block].tables;
        for &table in tables {
            let joining = (table != tables[0]).then(|| self.joining(table));
            let reference = self.sql.graph.word(self.table_reference(table));
            draft.text(" ");
            draft.text(joining.map_or("FROM ", |(keyword, _)| keyword));
            draft.term(&self.sql.graph, reference, Level::Any, SUBQUERY_DEPTH);
            if let Some((_, condition)) = joining {
                draft.text(" ON ");
                draft.term(&self.sql.graph, condition, Level::Any, SUBQUERY_DEPTH);
            }
        }
        if let Some(condition) = self.correlation(block, value, filters) {
            draft.text(" WHERE ");
            draft.term(&self.sql.graph, condition, Level::Any, SUBQUERY_DEPTH);
        }
        draft.text(")");
        draft.extent.subqueries = draft.extent.subqueries.saturating_add(1);
        let id = self
            .sql
            .graph
            .compose(&draft, Level::Atom, self.sql[value].facts);
        let traits = self.sql[value].traits;
        let own = &mut self.sql[id].traits;
        (own.width, own.collated, own.lenient, own.subquery) =
            (traits.width, traits.collated, traits.lenient, true);
        id
    }

    /// The WHERE of a correlated block: what ties its first table to the outer row, and the filters.
    fn correlation(&mut self, block: BlockId, value: TermId, filters: &[TermId]) -> Option<TermId> {
        let reads = |test: &dyn Fn(TermId) -> bool| {
            let is_outer = |owner, column| owner != block && test(column);
            filters
                .iter()
                .chain([&value])
                .any(|id| self.reads(*id, is_outer))
        };
        let reads_outer = reads(&|_| true);
        let reads_text = reads_outer && reads(&|column| self.sql[column].traits.lenient);
        let first = self.plan.blocks[block].tables[0];
        let tie = self.plan.tables[first]
            .join
            .map(|join| self.join_condition(first, join, reads_outer));
        let conditions: Terms = tie.into_iter().chain(filters.iter().copied()).collect();
        let context = Context::giving(Type::BOOL);
        let all = (!conditions.is_empty())
            .then(|| self.sql.associate(step::AND, &conditions, context))?;
        Some(match reads_text {
            true => self.sql.apply(step::WITH_OUTER_TEXT, &[all], context),
            false => all,
        })
    }

    /// The keyword and the condition that join a table to those before it.
    pub(in crate::sql) fn joining(&mut self, table: TableId) -> (&'static str, TermId) {
        match (self.plan.tables[table].join, self.plan.tables[table].source) {
            (Some(join), _) => (
                if join.optional { "LEFT JOIN " } else { "JOIN " },
                self.join_condition(table, join, false),
            ),
            (None, Source::Totals(block)) => ("LEFT JOIN ", self.totals_condition(block)),
            (None, Source::Entity(_)) => ("JOIN ", self.sql.bool(true)),
        }
    }
}

fn renamed(column: &str) -> String {
    format!("uelc_{column}")
}

pub(in crate::sql) fn write_qualified(
    out: &mut String,
    quote: char,
    schema: Option<&str>,
    name: &str,
) {
    if let Some(schema) = schema {
        write_quoted(out, quote, schema);
        out.push('.');
    }
    write_quoted(out, quote, name);
}
