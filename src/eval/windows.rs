//! The values of windows, from the values of their operands on every row or group.

use std::ops::Range;

use bigdecimal::BigDecimal;

use super::aggregates::{compare, compare_rows, value_type};
use super::fractions::Traced;
use super::{Cause, Evaluator, Frame, Outcome, RecordId, failure};
use crate::builtins::{Fault, Reducer, WindowFunction};
use crate::check::{self, Edge, Window};
use crate::diagnostic::Span;
use crate::value::{Type, Value};

/// The operands of a window on one row.
pub(super) struct Operands {
    /// `None` where the filter does not hold.
    value: Option<Value>,
    partition: Vec<Value>,
    order: Vec<Value>,
}

impl Operands {
    /// From the outcome of each of a window's trees.
    pub(super) fn new(
        window: &Window,
        mut all: impl Iterator<Item = Outcome<Traced>>,
    ) -> Outcome<Self> {
        let mut next = |is_there: bool| match is_there.then(|| all.next()).flatten() {
            Some(outcome) => outcome.map(|traced| traced.value),
            None => Ok(Value::Bool(true)),
        };
        let value = next(window.value.is_some());
        let is_kept = next(window.filter.is_some())? == Value::Bool(true);
        Ok(Self {
            value: is_kept.then_some(value).transpose()?,
            partition: window
                .partition
                .iter()
                .map(|_| next(true))
                .collect::<Outcome<_>>()?,
            order: window
                .order
                .iter()
                .map(|_| next(true))
                .collect::<Outcome<_>>()?,
        })
    }
}

/// The rows of one partition, in order.
struct Partition<'a> {
    window: &'a Window,
    rows: Vec<&'a Operands>,
}

impl Evaluator<'_> {
    /// The value on one row of a window over all the rows of its entity.
    pub(super) fn entity_window(
        &mut self,
        window: &Window,
        record: RecordId,
        span: Span,
    ) -> Outcome<Traced> {
        let id = std::ptr::from_ref(window);
        if !self.windows.contains_key(&id) {
            let (records, waiting) = (self.records.peers(record), self.wanted.len());
            let operands = |record: &RecordId| {
                let frame = Frame {
                    path: &[],
                    records: &[*record],
                };
                let all: Vec<_> = window.trees().map(|tree| self.tree(tree, frame)).collect();
                Operands::new(window, all.into_iter())
            };
            let rows: Vec<_> = records.iter().map(operands).collect();
            if self.wanted.len() > waiting {
                // This stands in until the tree is computed again.
                return Err(failure(Cause::Fault(Fault::Size), span));
            }
            let values = self.window(window, rows, span);
            self.windows
                .insert(id, records.into_iter().zip(values).collect());
        }
        (self.windows[&id].get(&record).cloned()).unwrap_or(Ok(Value::Null.into()))
    }

    /// A window's value on each row. An operand that fails on one fails them all.
    pub(super) fn window(
        &self,
        window: &Window,
        rows: Vec<Outcome<Operands>>,
        span: Span,
    ) -> Vec<Outcome<Traced>> {
        let mut values = vec![Ok(Value::Null.into()); rows.len()];
        let rows = match rows.into_iter().collect::<Outcome<Vec<_>>>() {
            Ok(rows) => rows,
            Err(failure) => return vec![Err(failure); values.len()],
        };
        let by_partition = |a: &usize, b: &usize| {
            let pairs = rows[*a].partition.iter().zip(&rows[*b].partition);
            pairs.fold(std::cmp::Ordering::Equal, |order, (a, b)| {
                order.then(compare(a, b, false))
            })
        };
        let is_for_last =
            window.function == WindowFunction::Reduce(Reducer::Last) && window.frame.is_none();
        let mut sorted: Vec<usize> = (0..rows.len()).collect();
        sorted.sort_by(|a, b| {
            by_partition(a, b).then_with(|| {
                compare_rows(
                    &window.order,
                    [&rows[*a].order, &rows[*b].order],
                    is_for_last,
                )
            })
        });
        for members in sorted.chunk_by(|a, b| by_partition(a, b).is_eq()) {
            let rows = members.iter().map(|index| &rows[*index]).collect();
            let partition = Partition { window, rows };
            for (index, value) in members.iter().zip(self.partition_values(&partition, span)) {
                values[*index] = value;
            }
        }
        values
    }

    fn partition_values(&self, partition: &Partition, span: Span) -> Vec<Outcome<Traced>> {
        let (window, count) = (partition.window, partition.rows.len());
        let at = |place: Option<usize>| {
            let row = place.and_then(|place| partition.rows.get(place));
            row.and_then(|row| row.value.clone()).unwrap_or(Value::Null)
        };
        let mut dense_rank = 0;
        let value = |place: usize| {
            let rank = partition.ties(place).start;
            dense_rank += i64::from(rank == place);
            Ok(Traced::from(match window.function {
                WindowFunction::Rank => Value::Int(rank as i64 + 1),
                WindowFunction::DenseRank => Value::Int(dense_rank),
                WindowFunction::PercentRank => {
                    Value::double(rank as f64 / (count - 1).max(1) as f64)
                }
                WindowFunction::Ntile(tiles) => {
                    Value::Int(tile(place, count, tiles as usize) as i64 + 1)
                }
                WindowFunction::Lag(distance) => at(place.checked_sub(distance as usize)),
                WindowFunction::Lead(distance) => at(place.checked_add(distance as usize)),
                _ => Value::Int(place as i64 + 1),
            }))
        };
        match window.function {
            WindowFunction::Reduce(reducer) => self.frame_values(partition, reducer, span),
            _ => (0..count).map(value).collect(),
        }
    }

    /// A frame that holds the one before it goes on from that one's value, where its function can, so
    /// that a running total is not quadratic.
    fn frame_values(
        &self,
        partition: &Partition,
        reducer: Reducer,
        span: Span,
    ) -> Vec<Outcome<Traced>> {
        let (ty, count) = (
            value_type(partition.window.value.as_ref()),
            partition.rows.len(),
        );
        let terms = |places: Range<usize>| {
            partition.rows[places]
                .iter()
                .filter_map(|row| row.value.clone())
        };
        let mut places: Vec<usize> = (0..count).collect();
        if (partition.window.frame.as_ref()).is_some_and(|frame| frame.edges[0] != Edge::Unbounded)
        {
            places.reverse();
        }
        let mut values = vec![Ok(Value::Null.into()); count];
        let (mut held, mut running) = (0..0, Running::default());
        for place in places {
            let frame = partition.frame(place);
            if frame.start > held.start || frame.end < held.end || held.is_empty() {
                (held, running) = (frame.start..frame.start, Running::default());
            }
            let added: Vec<Value> = match reducer {
                Reducer::First => terms(frame.clone()).take(1).collect(),
                Reducer::Last => terms(frame.clone()).next_back().into_iter().collect(),
                _ => terms(frame.start..held.start)
                    .chain(terms(held.end..frame.end))
                    .collect(),
            };
            values[place] = match reducer.needs_order() {
                true => self.reduced(reducer, &added, ty, span),
                false => self.run_on(&mut running, reducer, added, ty, span),
            };
            held = if values[place].is_ok() { frame } else { 0..0 };
        }
        values
    }

    fn run_on(
        &self,
        running: &mut Running,
        reducer: Reducer,
        mut added: Vec<Value>,
        ty: Type,
        span: Span,
    ) -> Outcome<Traced> {
        running.count += added.iter().filter(|value| !value.is_null()).count() as i64;
        let combines = match reducer {
            Reducer::Count => return Ok(Value::Int(running.count).into()),
            Reducer::Avg => Reducer::Sum,
            _ => reducer,
        };
        added.extend(running.total.take());
        let total = self.reduced(combines, &added, ty, span)?;
        running.total = Some(total.value.clone());
        match reducer {
            Reducer::Avg => Ok(super::fractions::average(&total.value, running.count)),
            _ => Ok(total),
        }
    }
}

/// What the rows of a frame so far have given.
#[derive(Default)]
struct Running {
    total: Option<Value>,
    /// Of the values that are not null.
    count: i64,
}

/// Which of some tiles holds a place, from 0. The first tiles have one row more than the rest.
fn tile(place: usize, count: usize, tiles: usize) -> usize {
    let (size, larger) = (count / tiles, count % tiles);
    match place.checked_sub(larger * (size + 1)) {
        Some(rest) => larger + rest / size,
        None => place / (size + 1),
    }
}

impl Partition<'_> {
    /// The places of the rows that tie with one.
    fn ties(&self, place: usize) -> Range<usize> {
        let order = |row: &&Operands| {
            compare_rows(
                &self.window.order,
                [&row.order, &self.rows[place].order],
                false,
            )
        };
        self.rows.partition_point(|row| order(row).is_lt())
            ..self.rows.partition_point(|row| order(row).is_le())
    }

    fn frame(&self, place: usize) -> Range<usize> {
        match &self.window.frame {
            Some(frame) => {
                let start = self.edge(frame, 0, place).start;
                start..self.edge(frame, 1, place).end.max(start)
            }
            None if self.window.function.needs_order() => 0..self.rows.len(),
            None => 0..self.ties(place).end,
        }
    }

    /// The places of the rows that stand exactly at one end of a frame.
    fn edge(&self, frame: &check::Frame, side: usize, place: usize) -> Range<usize> {
        let count = self.rows.len();
        let (size, follows) = match &frame.edges[side] {
            Edge::Unbounded => return 0..count,
            Edge::Current if frame.is_range => return self.ties(place),
            Edge::Current => return place..place + 1,
            Edge::Offset { size, follows } => (size, *follows),
        };
        if let (false, Value::Int(rows)) = (frame.is_range, size) {
            let at = place as i64 + if follows { *rows } else { -rows };
            let within = |at: i64| at.clamp(0, count as i64) as usize;
            return within(at)..within(at + 1);
        }
        let (own, descending) = (&self.rows[place].order[0], self.window.order[0].descending);
        if own.is_null() {
            return self.ties(place);
        }
        let order = |row: &&Operands| {
            let order = beside(&row.order[0], own, size, follows != descending);
            order.map_or(std::cmp::Ordering::Greater, |order| {
                if descending { order.reverse() } else { order }
            })
        };
        self.rows.partition_point(|row| order(row).is_lt())
            ..self.rows.partition_point(|row| order(row).is_le())
    }
}

/// How a key compares with another plus a distance, or minus it. `None` if the key is null.
fn beside(key: &Value, other: &Value, distance: &Value, adds: bool) -> Option<std::cmp::Ordering> {
    let exact = |value: &Value| match value {
        Value::DateTime(moment) => Some(BigDecimal::from(moment.epoch_millis())),
        _ => Some(value.exact()?.big()),
    };
    if let (Value::Double(_), Value::Double(other), Value::Double(distance)) =
        (key, other, distance)
    {
        let bound = if adds {
            other + distance
        } else {
            other - distance
        };
        return Some(compare(key, &Value::Double(bound), false));
    }
    let (other, distance) = (exact(other)?, exact(distance)?);
    Some(exact(key)?.cmp(&if adds {
        other + distance
    } else {
        other - distance
    }))
}
