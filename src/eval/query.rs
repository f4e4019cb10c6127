//! The rows of a whole query, found clause by clause from the entity's rows.

use rustc_hash::FxHashMap;

use super::aggregates::{Chain, Term, compare};
use super::fractions::Traced;
use super::windows::Operands;
use super::{Evaluator, Frame, Outcome, RecordId, moved};
use crate::check::{Aggregate, Item, Kind, Node, Query, Shift, Tree, shared_steps};
use crate::diagnostic::Span;
use crate::value::{Type, Value};

/// What a row of the result is about.
#[derive(Clone)]
enum Unit {
    Row(RecordId),
    Group(Vec<Traced>),
}

/// Groups in the order that their keys were met. Each has the chains that gave those.
type Groups = Vec<(Vec<Traced>, Vec<Chain>)>;

/// A query over some rows.
pub(super) struct Run<'e, 'a> {
    evaluator: &'e mut Evaluator<'a>,
    query: &'a Query,
    rows: &'e [RecordId],
}

/// Text that is the same for keys that make one group.
fn identity<'v>(keys: impl Iterator<Item = &'v Traced>) -> Vec<String> {
    let text = |key: &Traced| match key.value {
        Value::Double(number) => Value::double(number).to_string(),
        _ => key.value.to_json(),
    };
    keys.map(text).collect()
}

fn is_true(outcome: Outcome<Traced>) -> Outcome<bool> {
    Ok(outcome?.value == Value::Bool(true))
}

impl<'a> Evaluator<'a> {
    pub(super) fn query(
        &mut self,
        query: &'a Query,
        rows: &[RecordId],
    ) -> Outcome<Vec<Vec<Value>>> {
        Run {
            evaluator: self,
            query,
            rows,
        }
        .result()
    }

    /// The value of a measure's tree over some rows.
    pub(super) fn measure(
        &mut self,
        tree: &'a Tree,
        query: &'a Query,
        rows: &[RecordId],
    ) -> Outcome {
        let mut run = Run {
            evaluator: self,
            query,
            rows,
        };
        Ok(run
            .column(tree, &[Unit::Group(Vec::new())])
            .swap_remove(0)?
            .value)
    }

    /// One that has computed nothing yet, and moves a time.
    fn shifted_by(&self, shift: &'a Shift, days: i64) -> Self {
        Self {
            decimal_digits: self.decimal_digits,
            shift: Some((shift, days)),
            ..Self::new(
                self.schema,
                self.definitions,
                self.records,
                self.setting,
                self.as_written,
            )
        }
    }
}

impl<'a> Run<'_, 'a> {
    fn result(&mut self) -> Outcome<Vec<Vec<Value>>> {
        let query = self.query;
        let mut units: Vec<Unit> = match (query.is_summary, query.keys.len()) {
            (false, _) => self.kept_rows()?.into_iter().map(Unit::Row).collect(),
            (true, 0) => vec![Unit::Group(Vec::new())],
            (true, count) => {
                let groups = self.groups(&Vec::from_iter(0..count))?.into_iter();
                groups.map(|(keys, _)| Unit::Group(keys)).collect()
            }
        };
        let passed = self.passed(query.having.as_ref(), &units)?;
        units = passed
            .into_iter()
            .map(|index| units[index].clone())
            .collect();
        let mut kept = self.passed(query.qualify.as_ref(), &units)?;
        let mut values = |item: &'a Item| -> Outcome<Vec<Value>> {
            let mut column = self.column(&item.tree, &units);
            let take =
                |index: &usize| std::mem::replace(&mut column[*index], Ok(Value::Null.into()));
            kept.iter()
                .map(take)
                .map(|outcome| Ok(outcome?.value))
                .collect()
        };
        let columns = query
            .columns
            .iter()
            .map(&mut values)
            .collect::<Outcome<Vec<_>>>()?;
        let keys =
            (query.order.iter().map(|sort| values(&sort.item))).collect::<Outcome<Vec<_>>>()?;
        kept = (0..kept.len()).collect();
        kept.sort_by(|a, b| {
            let orders = query
                .order
                .iter()
                .zip(&keys)
                .map(|(sort, key)| compare(&key[*a], &key[*b], sort.descending));
            orders.fold(std::cmp::Ordering::Equal, std::cmp::Ordering::then)
        });
        let count = |rows: u64| usize::try_from(rows).unwrap_or(usize::MAX);
        let shown = kept
            .into_iter()
            .skip(count(query.offset))
            .take(query.limit.map_or(usize::MAX, count));
        Ok(shown
            .map(|index| columns.iter().map(|column| column[index].clone()).collect())
            .collect())
    }

    /// The places of the units on which a condition is true.
    fn passed(&mut self, condition: Option<&'a Item>, units: &[Unit]) -> Outcome<Vec<usize>> {
        let Some(condition) = condition else {
            return Ok((0..units.len()).collect());
        };
        let outcomes = self.column(&condition.tree, units).into_iter().enumerate();
        let place = |(index, outcome)| {
            is_true(outcome)
                .map(|holds| holds.then_some(index))
                .transpose()
        };
        outcomes.filter_map(place).collect()
    }

    fn kept_rows(&mut self) -> Outcome<Vec<RecordId>> {
        let units: Vec<Unit> = self.rows.iter().copied().map(Unit::Row).collect();
        let passed = self.passed(self.query.filter.as_ref(), &units)?;
        Ok(passed.into_iter().map(|index| self.rows[index]).collect())
    }

    /// A tree's value on each unit.
    fn column(&mut self, tree: &'a Tree, units: &[Unit]) -> Vec<Outcome<Traced>> {
        let given: Vec<_> = tree
            .nodes()
            .iter()
            .map(|node| self.read(node, units))
            .collect();
        let value = |(index, unit): (usize, &Unit)| {
            let records = match unit {
                Unit::Row(record) => &[*record][..],
                Unit::Group(_) => &[],
            };
            let given = |id| Some(Option::as_ref(&given[id as usize])?[index].clone());
            (self.evaluator).settled(|own| own.tree_with(tree, Frame { path: &[], records }, given))
        };
        units.iter().enumerate().map(value).collect()
    }

    /// A node's value on each unit, if it depends on the query and not on a row alone.
    fn read(&mut self, node: &'a Node, units: &[Unit]) -> Option<Vec<Outcome<Traced>>> {
        let keys = units.iter().map_while(|unit| match unit {
            Unit::Group(keys) => Some(keys),
            Unit::Row(_) => None,
        });
        Some(match &node.kind {
            Kind::GroupKey(index) => keys.map(|keys| Ok(keys[*index].clone())).collect(),
            Kind::Aggregate(aggregate) if matches!(units, [Unit::Group(_), ..]) => {
                let kept = aggregate.keys(self.query.keys.len());
                let totals = self.totals(aggregate, &kept, node.span);
                let total = |keys: &Vec<Traced>| {
                    let own = identity(kept.iter().map(|index| &keys[*index]));
                    let none = || {
                        self.evaluator
                            .aggregate_of(aggregate, Vec::new(), node.span)
                    };
                    totals
                        .as_ref()
                        .map_err(|failure| *failure)?
                        .get(&own)
                        .cloned()
                        .map_or_else(none, Ok)
                };
                keys.map(total).collect()
            }
            Kind::Window(window) => {
                let columns: Vec<_> = window
                    .trees()
                    .map(|tree| self.column(tree, units))
                    .collect();
                let operands = |index| {
                    Operands::new(
                        window,
                        columns
                            .iter()
                            .map(|column: &Vec<Outcome<Traced>>| Clone::clone(&column[index])),
                    )
                };
                (self.evaluator).window(
                    window,
                    (0..units.len())
                        .map(|index: usize| operands(index))
                        .collect(),
                    node.span,
                )
            }
            _ => return None,
        })
    }

    /// An aggregate's value for each group of some keys.
    fn totals(
        &mut self,
        aggregate: &'a Aggregate,
        keys: &[usize],
        span: Span,
    ) -> Outcome<FxHashMap<Vec<String>, Traced>> {
        let mut terms = FxHashMap::default();
        match &aggregate.shift {
            None => self.gather(aggregate, keys, &mut terms, span)?,
            Some(shift) => {
                for days in 0..=shift.by_day.as_ref().map_or(0, |_| Shift::SPARE_DAYS) {
                    let evaluator = &mut self.evaluator.shifted_by(shift, days);
                    Run { evaluator, ..*self }.gather(aggregate, keys, &mut terms, span)?;
                }
            }
        }
        let total =
            |(keys, terms)| Ok((keys, self.evaluator.aggregate_of(aggregate, terms, span)?));
        terms.into_iter().map(total).collect()
    }

    /// Adds what each group's rows give an aggregate. The steps that its path shares with the keys' are
    /// kept to the rows that gave the key.
    fn gather(
        &mut self,
        aggregate: &Aggregate,
        keys: &[usize],
        terms: &mut FxHashMap<Vec<String>, Vec<Term>>,
        span: Span,
    ) -> Outcome<()> {
        let key_rows = self.query.key_rows(keys);
        let shared = shared_steps(&aggregate.rows, key_rows);
        for (values, chains) in self.groups(keys)? {
            let mut starts = Vec::new();
            for chain in chains.iter().filter(|chain| chain.len() > shared) {
                if self.moves_back(chain, key_rows, span)? {
                    starts.push(Chain::from_slice(&chain[..=shared]));
                }
            }
            let chains = self.evaluator.extended(starts, &aggregate.rows[shared..]);
            let own = self
                .evaluator
                .settled(|own| own.terms(aggregate, &chains))?;
            terms
                .entry(identity(values.iter()))
                .or_default()
                .extend(own);
        }
        Ok(())
    }

    /// Where a key reads the shifted time by day, whether shifting it back gives the row's own.
    fn moves_back(&mut self, chain: &Chain, key_rows: &[u32], span: Span) -> Outcome<bool> {
        let evaluator = &mut *self.evaluator;
        let Some((
            shift @ Shift {
                by_day: Some(path), ..
            },
            days,
        )) = evaluator.shift
        else {
            return Ok(true);
        };
        let frame = Frame {
            path: &key_rows[..chain.len() - 1],
            records: chain,
        };
        let node = Node::new(
            Kind::GroupKey(0),
            crate::builtins::Facts::new(Type::DATETIME, true),
            span,
        );
        let time = evaluator.settled(|own| own.attribute(frame, path, shift.time, &node))?;
        if time.value.is_null() {
            return Ok(days == 0);
        }
        let later = evaluator.shifted(time.clone(), shift.time, &node)?.value;
        Ok(moved(&later, -shift.count, &shift.unit, span)? == time.value)
    }

    /// The groups that some of the keys make of the rows that pass the filter.
    fn groups(&mut self, keys: &[usize]) -> Outcome<Groups> {
        let (query, mut places, mut groups) = (self.query, FxHashMap::default(), Groups::new());
        let path = query.key_rows(keys);
        let mut ends: Vec<usize> = keys
            .iter()
            .map(|key| query.keys[*key].tree.key_rows().len())
            .collect();
        ends.sort_unstable();
        let mut chains: Vec<Chain> = self
            .kept_rows()?
            .into_iter()
            .map(|row| Chain::from_slice(&[row]))
            .collect();
        let mut reached = 0;
        for end in ends {
            // A chain that reaches no row of this key's path stays as it is.
            let go_on = |chain: Chain| {
                let whole = (chain.len() > reached).then(|| chain.clone());
                let longer = self
                    .evaluator
                    .extended(Vec::from_iter(whole), &path[reached..end]);
                if longer.is_empty() {
                    vec![chain]
                } else {
                    longer
                }
            };
            chains = chains.into_iter().flat_map(go_on).collect();
            reached = end;
        }
        for records in chains {
            let value = |key: &usize| {
                let tree = &query.keys[*key].tree;
                let frame = Frame {
                    path: &path[..records.len() - 1],
                    records: &records,
                };
                match tree.key_rows().len() < records.len() {
                    true => self.evaluator.settled(|own| own.tree(tree, frame)),
                    false => Ok(Value::Null.into()),
                }
            };
            let values: Vec<Traced> = keys.iter().map(value).collect::<Outcome<_>>()?;
            let place = *places
                .entry(identity(values.iter()))
                .or_insert(groups.len());
            if place == groups.len() {
                groups.push((values, Vec::new()));
            }
            groups[place].1.push(records);
        }
        Ok(groups)
    }
}
