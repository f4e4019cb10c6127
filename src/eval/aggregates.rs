//! The values of aggregates, from the rows that each ranges over.

use std::cmp::Ordering as Order;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::fractions::{self, Traced};
use super::{Cause, Evaluator, Failure, Frame, Index, Outcome, RecordId, failure, room};
use crate::builtins::Reducer;
use crate::check::{Aggregate, Ordering, Statistic, Tree};
use crate::diagnostic::Span;
use crate::value::{Type, Value};

/// A row, and then one for each step of a path from it.
pub(super) type Chain = SmallVec<[RecordId; 4]>;

/// What one row gives an aggregate.
pub(super) struct Term {
    pub(super) row: RecordId,
    value: Value,
    keys: Vec<Value>,
}

/// How two values of a key are ordered: with nulls last, and NaN above every number.
pub(super) fn compare(a: &Value, b: &Value, descending: bool) -> Order {
    let is_nan = |value: &Value| matches!(value, Value::Double(number) if number.is_nan());
    let order = a.compare(b).unwrap_or(is_nan(a).cmp(&is_nan(b)));
    (a.is_null().cmp(&b.is_null())).then(if descending { order.reverse() } else { order })
}

/// How two rows are ordered by the values of some keys. For `last`, a row that lacks a written key
/// comes first, so that any other is preferred.
pub(super) fn compare_rows(order: &[Ordering], [a, b]: [&[Value]; 2], is_for_last: bool) -> Order {
    let by_key = |(key, (a, b)): (&Ordering, (&Value, &Value))| {
        let order = compare(a, b, key.descending);
        match is_for_last && !key.breaks_ties && (a.is_null() || b.is_null()) {
            true => order.reverse(),
            false => order,
        }
    };
    let mut orders = order.iter().zip(a.iter().zip(b)).map(by_key);
    orders.find(|order| order.is_ne()).unwrap_or(Order::Equal)
}

pub(super) fn value_type(value: Option<&Tree>) -> Type {
    value.map_or(Type::BOOL, |tree| tree.facts().ty)
}

impl Evaluator<'_> {
    /// The rows of a statistic that have these keys. A null key has none.
    fn keyed_rows(
        &mut self,
        statistic: &Statistic,
        keys: &[Value],
    ) -> Result<Vec<RecordId>, Failure> {
        let text = |values: &[Value]| {
            serde_json::to_string(values)
                .ok()
                .filter(|_| !values.contains(&Value::Null))
        };
        // Statistics of one aggregate share an index, built when the first needs it.
        let attributes = statistic
            .groups
            .iter()
            .flat_map(Tree::nodes)
            .map(|node| (node.attribute(), node.facts.ty));
        let identity = (statistic.name.clone(), attributes.collect());
        if !self.indexes.contains_key(&identity) {
            let mut rows = Vec::new();
            for &record in self.records.rows_of(statistic) {
                let frame = Frame {
                    path: &[],
                    records: &[record],
                };
                rows.push((
                    record,
                    statistic
                        .groups
                        .iter()
                        .map(|tree| Ok(self.tree(tree, frame)?.value))
                        .collect::<Vec<_>>(),
                ));
            }
            let mut index = Index::default();
            for (record, values) in rows {
                if let Some(key) = text(&values.into_iter().collect::<Result<Vec<_>, _>>()?) {
                    index.entry(key).or_default().push(record);
                }
            }
            self.indexes.insert(identity.clone(), index);
        }
        Ok(text(keys)
            .and_then(|key| self.indexes[&identity].get(&key).cloned())
            .unwrap_or_default())
    }

    /// An aggregate's value for one row.
    pub(super) fn aggregate(
        &mut self,
        aggregate: &Aggregate,
        outer: RecordId,
        keys: &[Value],
        span: Span,
    ) -> Outcome<Traced> {
        let starts = match &aggregate.statistic {
            Some(statistic) => self.keyed_rows(statistic, keys)?,
            None => vec![outer],
        };
        let starts = starts
            .into_iter()
            .map(|record| Chain::from_slice(&[record]));
        let chains = self.extended(starts.collect(), &aggregate.rows);
        let terms = self.terms(aggregate, &chains)?;
        self.aggregate_of(aggregate, terms, span)
    }

    /// Each way to go on from some chains, along more steps.
    pub(super) fn extended(&self, mut chains: Vec<Chain>, hops: &[u32]) -> Vec<Chain> {
        for hop in hops {
            let mut longer = Vec::new();
            for chain in &chains {
                let related = self.records.related(chain[chain.len() - 1], *hop as usize);
                longer.extend(
                    related
                        .iter()
                        .map(|next| chain.iter().chain([next]).copied().collect::<Chain>()),
                );
            }
            chains = longer;
        }
        chains
    }

    /// What the chains that pass an aggregate's filter give it.
    pub(super) fn terms(&mut self, aggregate: &Aggregate, chains: &[Chain]) -> Outcome<Vec<Term>> {
        let term = |records: &Chain| {
            let frame = Frame {
                path: &aggregate.rows,
                records,
            };
            let mut compute = |tree: Option<&Tree>| {
                tree.map_or(Ok(Value::Bool(true)), |tree| {
                    Ok(self.tree(tree, frame)?.value)
                })
            };
            if compute(aggregate.filter.as_ref())? != Value::Bool(true) {
                return Ok(None);
            }
            let value = compute(aggregate.value.as_ref());
            let keys: Vec<_> = aggregate
                .order
                .iter()
                .map(|key| compute(Some(&key.tree)))
                .collect();
            Ok(Some(Term {
                row: records[records.len() - 1],
                value: value?,
                keys: keys.into_iter().collect::<Outcome<_>>()?,
            }))
        };
        // Every row is visited even after a failure, so that one pass finds all that is wanted.
        let outcomes: Vec<Outcome<Option<Term>>> = chains.iter().map(term).collect();
        outcomes.into_iter().filter_map(Result::transpose).collect()
    }

    pub(super) fn aggregate_of(
        &self,
        aggregate: &Aggregate,
        mut terms: Vec<Term>,
        span: Span,
    ) -> Outcome<Traced> {
        if aggregate.is_measure || aggregate.of_group {
            let mut seen = FxHashSet::default();
            terms.retain(|term| seen.insert(self.records.identity(self.schema, term.row)));
        }
        let is_for_last = aggregate.reducer == Reducer::Last;
        terms.sort_by(|a, b| compare_rows(&aggregate.order, [&a.keys, &b.keys], is_for_last));
        let values: Vec<Value> = terms.into_iter().map(|term| term.value).collect();
        self.reduced(
            aggregate.reducer,
            &values,
            value_type(aggregate.value.as_ref()),
            span,
        )
    }

    pub(super) fn reduced(
        &self,
        reducer: Reducer,
        values: &[Value],
        ty: Type,
        span: Span,
    ) -> Outcome<Traced> {
        if reducer == Reducer::Sum {
            self.require_room(|| room::of_sum(values), span)?;
        }
        let is_quotient = reducer == Reducer::Avg && ty.is_decimal();
        let fraction = is_quotient.then(|| fractions::of_average(values, ty));
        Ok(Traced {
            value: (reducer.value(values, ty))
                .map_err(|fault| failure(Cause::Fault(fault), span))?,
            fraction: fraction.flatten().map(Box::new),
        })
    }
}
