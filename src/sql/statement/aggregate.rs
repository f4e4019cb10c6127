//! Aggregates: as subqueries, as columns of joined totals, and over a summary's groups.

use std::borrow::Cow;

use super::lower::Lowering;
use super::select::Select;
use crate::builtins::{Facts, Reducer};
use crate::model::Storage;
use crate::plan::{BlockId, BlockKind, MAIN, Measure, TableId};
use crate::sql::dialect::step;
use crate::sql::expression::decimal;
use crate::sql::expression::literal;
use crate::sql::expression::operation;
use crate::sql::expression::template;
use crate::sql::expression::template::Context;
use crate::sql::expression::term::{TermId, Terms, Traits};
use crate::value::{Type, Value};

/// The name of the column for a block's key or measure. No stem ends in a digit, so none collide.
fn numbered(stem: &str, index: usize) -> String {
    format!("{stem}_{}", index + 1)
}

impl<'m> Lowering<'_, 'm> {
    /// The value of an aggregate, where an expression uses it. `keys` are a statistic's.
    pub(in crate::sql) fn measure(
        &mut self,
        block: BlockId,
        index: usize,
        keys: &[TermId],
        facts: Facts,
    ) -> TermId {
        let measure = &self.plan.blocks[block].measures[index];
        let reducer = measure.aggregate.reducer;
        let is_count = matches!(reducer, Reducer::Count | Reducer::CountDistinct);
        let column = |lowering: &mut Self, reader: BlockId, table: usize| {
            let column = lowering.column(
                reader,
                table,
                Cow::Owned(numbered(reducer.name(), index)),
                facts,
            );
            if let (Some(job), Type::DOUBLE) = (measure.value, facts.ty) {
                let source = lowering.sql[lowering.results[job]].traits;
                let traits = &mut lowering.sql[column].traits;
                (traits.nan, traits.infinite) = (source.nan || source.infinite, source.infinite);
            }
            if let (Some(job), true) = (measure.value, facts.ty.is_decimal()) {
                let source = lowering.sql[lowering.results[job]].traits.whole;
                let sum = source.saturating_add(crate::builtins::SUM_DIGITS);
                lowering.sql[column].traits.whole = if source > 0 { sum } else { 0 };
            }
            column
        };
        match (self.plan.blocks[block].kind, self.groups) {
            (BlockKind::Totals { joined, .. }, _) => {
                let total = column(self, self.plan.tables[joined].block, joined);
                self.or_empty(total, reducer, facts, false)
            }
            (BlockKind::Statistic { joined }, _) => {
                let reader = self.plan.tables[joined].block;
                let pair = |(index, key): (usize, &TermId)| {
                    let group = self.column(
                        reader,
                        joined,
                        Cow::Owned(numbered("key", index)),
                        self.sql[*key].facts,
                    );
                    [group, self.exactly(*key)]
                };
                let pairs = keys.iter().enumerate().map(pair).collect();
                let condition = self.all_equal(pairs);
                self.statistic_joins.push((block, condition));
                let total = column(self, reader, joined);
                self.or_empty(total, reducer, facts, false)
            }
            (BlockKind::Correlated, _) => {
                let total = self.reduction(measure, false);
                let total = self.or_empty(total, reducer, facts, is_count);
                let mut conditions: Terms = measure
                    .groups
                    .iter()
                    .zip(keys)
                    .flat_map(|(group, key)| self.key_tests(self.results[*group], *key))
                    .collect();
                conditions.extend(measure.filter.map(|job| self.results[job]));
                let has_subquery = conditions
                    .iter()
                    .chain([&total])
                    .any(|id| self.sql[*id].traits.subquery);
                if self.sql.settings().simple_subqueries
                    && (has_subquery || self.reads(total, |owner, _| owner != block))
                {
                    let help = "use `uelc query` or the views, which join instead, and give the entity a \"key\"";
                    return self.sql.refuse(
                        "cannot compute this aggregate in a subquery",
                        help,
                        facts.ty,
                    );
                }
                self.subquery(block, total, &conditions)
            }
            (_, Some(groups)) => {
                let total = column(self, self.summary_block(), groups);
                self.or_empty(total, reducer, facts, is_count)
            }
            (_, None) => {
                let total = self.reduction(measure, true);
                self.or_empty(total, reducer, facts, is_count)
            }
        }
    }

    /// What matches a statistic's rows with a key. Between columns, their own equality is tested too,
    /// since only that has an index.
    fn key_tests(&mut self, group: TermId, key: TermId) -> Terms {
        let is_plain = |id: TermId| {
            self.sql[id].traits.column.is_some()
                && !self.sql[id]
                    .traits
                    .storage
                    .is_some_and(Storage::is_converted)
        };
        let (is_indexed, exact) = (
            is_plain(group) && is_plain(key) && self.sql.settings().mixes_collations,
            [self.exactly(group), self.exactly(key)],
        );
        let indexed = Some([group, key]).filter(|pair| is_indexed && *pair != exact);
        indexed
            .into_iter()
            .chain([exact])
            .map(|pair| self.all_equal(vec![pair]))
            .collect()
    }

    /// A value in the form that tells it from others as UEL does.
    fn exactly(&mut self, id: TermId) -> TermId {
        if self.sql[id].ty() != Type::STRING {
            return id;
        }
        let exact = self
            .sql
            .apply(step::EXACT, &[id], Context::giving(Type::STRING));
        self.sql[exact].facts = self.sql[id].facts;
        exact
    }

    /// The subquery of a statistic's block.
    pub(in crate::sql) fn statistic(&mut self, block: BlockId) -> Select {
        let measure = &self.plan.blocks[block].measures[0];
        let keys = measure
            .groups
            .iter()
            .map(|job| self.exactly(self.results[*job]))
            .collect::<Vec<_>>();
        let keys = keys.into_iter().map(|key| self.groupable(key)).collect();
        Select {
            filter: measure.filter.map(|job| self.results[job]),
            ..self.grouped(block, keys, false)
        }
    }

    /// GROUP BY would read a plain constant as a position.
    fn groupable(&mut self, key: TermId) -> TermId {
        match self.sql[key].is_constant() {
            true => self
                .sql
                .apply(step::TYPED, &[key], Context::giving(self.sql[key].ty())),
            false => key,
        }
    }

    pub(in crate::sql) fn summary_block(&self) -> BlockId {
        self.plan
            .blocks
            .iter()
            .position(|block| block.kind == BlockKind::Summary)
            .unwrap_or(MAIN)
    }

    /// The call of SQL's aggregate function. It leaves the filter to a WHERE clause, unless told.
    fn reduction(&mut self, measure: &Measure, with_filter: bool) -> TermId {
        let call = self.aggregate_call(measure, with_filter);
        // It depends on the rows, whether or not it names a column.
        self.sql[call].traits.varies = true;
        call
    }

    fn aggregate_call(&mut self, measure: &Measure, with_filter: bool) -> TermId {
        let filter = measure
            .filter
            .filter(|_| with_filter)
            .map(|job| self.results[job]);
        let Some(mut value) = measure.value.map(|job| self.results[job]) else {
            return self.sql.apply(
                step::COUNT_ROWS,
                filter.as_slice(),
                Context::giving(Type::INT64),
            );
        };
        let ty = self.sql[value].ty();
        let reducer = measure.aggregate.reducer;
        let context = Context::giving(reducer.facts(ty).map_or(ty, |facts| facts.ty));
        let exact_term = (reducer == Reducer::Sum && ty.is_decimal()).then_some(value);
        if exact_term.is_some() && !self.sql[value].is_constant() {
            value = decimal::summand(&self.sql, value);
        }
        if reducer == Reducer::All && self.sql[value].facts.nullable {
            let no = self.sql.bool(false);
            value = self.sql.apply(step::OR_ELSE, &[value, no], context);
        }

        if self.sql[value].is_constant() {
            value = self.sql.apply(step::TYPED, &[value], Context::giving(ty));
        } else if matches!(reducer, Reducer::Min | Reducer::Max) {
            // Readers of the result take it to be as wide as its type.
            value = operation::at_full_width(&mut self.sql, value);
        }
        // SQL gives an aggregate of outer columns alone to the outer query.
        let block = measure.value.map_or(MAIN, |job| self.plan.jobs[job].block);
        if self.plan.blocks[block].kind == BlockKind::Correlated
            && self.sql[value].traits.varies
            && !self.reads(value, |owner, _| owner == block)
        {
            let table = self.plan.blocks[block].tables[0];
            let is_row = self.joining(table).1;
            value = template::case(&mut self.sql, &[is_row, value]);
        }
        if let Some(filter) = filter {
            value = template::case(&mut self.sql, &[filter, value]);
        }
        if let Some(term) = exact_term {
            return decimal::exact_sum(&mut self.sql, value, term, context.result);
        }
        let operation = match reducer {
            Reducer::Count => step::COUNT,
            Reducer::CountDistinct => step::COUNT_DISTINCT,
            Reducer::Sum => step::SUM,
            Reducer::Avg => step::AVG,
            Reducer::Min => step::MIN,
            Reducer::Max => step::MAX,
            Reducer::Any => step::ANY,
            Reducer::All => step::ALL,
        };
        self.sql.apply(operation, &[value], context)
    }

    /// A total, or the aggregate's value over no rows where the total is null.
    fn or_empty(
        &mut self,
        total: TermId,
        reducer: Reducer,
        facts: Facts,
        is_filled: bool,
    ) -> TermId {
        let mark = self.sql.graph.mark();
        let id = match reducer.value(&[], facts.ty) {
            Ok(empty) if !is_filled && empty != Value::Null => {
                let empty = self.sql.constant(Cow::Owned(empty), facts.ty);
                let both = literal::alike(&mut self.sql, &[total, empty]);
                self.sql
                    .apply(step::OR_ELSE, &both, Context::giving(facts.ty))
            }
            _ => total,
        };
        let id = self.sql.graph.own(id, mark);
        self.sql[id].facts = facts;
        id
    }

    /// The attributes that a totals block is grouped by, its table that has them, and the outer
    /// row's attributes that they equal.
    pub(in crate::sql) fn totals_keys(&self, block: BlockId) -> (TableId, Vec<(usize, usize)>) {
        let tables = &self.plan.blocks[block].tables;
        match (
            self.plan.blocks[block].kind,
            self.plan.tables[tables[1]].join,
        ) {
            (BlockKind::Totals { keyed: false, .. }, Some(join)) => {
                (tables[1], join.relationship.on.clone())
            }
            _ => {
                let key = self.entity(tables[0]).and_then(|entity| entity.identity());
                (
                    tables[0],
                    key.into_iter()
                        .flatten()
                        .map(|part| (*part, *part))
                        .collect(),
                )
            }
        }
    }

    pub(in crate::sql) fn totals_condition(&mut self, block: BlockId) -> TermId {
        let BlockKind::Totals { outer, joined, .. } = self.plan.blocks[block].kind else {
            let statistic = self
                .statistic_joins
                .iter()
                .find(|(statistic, _)| *statistic == block)
                .map(|(_, condition)| *condition);
            return statistic.unwrap_or_else(|| self.sql.bool(true));
        };
        let keys = self.totals_keys(block).1;
        let pair = |(index, (own, _))| {
            let own = self.stored(outer, own);
            let name = Cow::Owned(numbered("key", index));
            [
                self.column(
                    self.plan.tables[joined].block,
                    joined,
                    name,
                    self.sql[own].facts,
                ),
                own,
            ]
        };
        let pairs = keys.into_iter().enumerate().map(pair).collect();
        self.all_equal(pairs)
    }

    /// The subquery of a totals block.
    pub(in crate::sql) fn totals(&mut self, block: BlockId) -> Select {
        let (table, keys) = self.totals_keys(block);
        let tables: Vec<_> = self.plan.blocks[block]
            .tables
            .iter()
            .copied()
            .skip_while(|id| *id != table)
            .collect();
        let key = |(_, far)| {
            let column = self.stored(table, far);
            match tables.len() {
                1 => column,
                _ => self
                    .sql
                    .apply(step::JOINED_KEY, &[column], Context::giving(Type::BOOL)),
            }
        };
        let keys = keys.into_iter().map(key).collect();
        let sole_filter = match &self.plan.blocks[block].measures[..] {
            [only] => only.filter.map(|job| self.results[job]),
            _ => None,
        };
        Select {
            tables,
            filter: sole_filter,
            ..self.grouped(block, keys, sole_filter.is_none())
        }
    }

    /// A SELECT of the keys and measures of a block.
    pub(in crate::sql) fn grouped(
        &mut self,
        block: BlockId,
        keys: Vec<TermId>,
        with_filters: bool,
    ) -> Select {
        let mut items: Vec<_> = keys
            .iter()
            .enumerate()
            .map(|(index, key)| (*key, numbered("key", index)))
            .collect();
        for (index, measure) in self.plan.blocks[block].measures.iter().enumerate() {
            let name = numbered(measure.aggregate.reducer.name(), index);
            items.push((self.reduction(measure, with_filters), name));
        }
        Select {
            items,
            group: keys,
            ..Select::of(self.plan, block)
        }
    }

    /// A `--group-by` expression, in the form that tells its values apart as UEL does.
    pub(in crate::sql) fn group_term(&mut self, index: usize) -> TermId {
        let key = self.exactly(self.results[self.group_keys[index]]);
        self.groupable(key)
    }

    /// The value of a `--group-by` expression, where a summary's column uses it.
    pub(in crate::sql) fn group_key(&mut self, index: usize) -> TermId {
        let key = self.group_term(index);
        let Some(groups) = self.groups else {
            return key;
        };
        let name = Cow::Owned(numbered("key", index));
        let column = self.column(self.summary_block(), groups, name, self.sql[key].facts);
        let Traits {
            width,
            whole,
            nan,
            infinite,
            ..
        } = self.sql[key].traits;
        self.sql[column].traits = Traits {
            width,
            whole,
            nan,
            infinite,
            ..self.sql[column].traits
        };
        column
    }
}
