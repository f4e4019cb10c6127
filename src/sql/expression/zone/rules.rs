//! A conversion whose SQL carries the zone's rules.

use std::cell::RefCell;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::eras::{Era, Step, eras, gcd};
use crate::builtins::operator::{ADD, DIVIDE, MULTIPLY, SUBTRACT};
use crate::builtins::{Builtin, Facts, TimeKind};
use crate::sql::dialect::step;
use crate::sql::expression::Speller;
use crate::sql::expression::template::{self, Context};
use crate::sql::expression::term::{TermId, Terms};
use crate::value::{Change, Range, Type, Zone};

/// What is added to a time before a zone's first change, and the eras from then on.
type Rules = Rc<(i64, Vec<Era>)>;

fn rules(zone: &Zone, to_wall_clock: bool) -> Rules {
    thread_local! {
        /// Packing them takes a thousand times as long as compiling a short expression.
        static KNOWN: RefCell<FxHashMap<(String, bool), Rules>> = RefCell::default();
    }
    let pack = || {
        let (first, changes) = zone.changes();
        let step = |&Change { at, before, after }: &Change| match to_wall_clock {
            true => (at, i64::from(after)),
            // A wall clock that is repeated or skipped keeps the offset from before the change.
            false => (at + i64::from(before.max(after)), -i64::from(after)),
        };
        let steps: Vec<Step> = changes.iter().map(step).collect();
        let first = if to_wall_clock { first } else { -first };
        Rc::new((first.into(), eras(&steps)))
    };
    let key = (zone.to_string(), to_wall_clock);
    KNOWN.with_borrow_mut(|known| Rc::clone(known.entry(key).or_insert_with(pack)))
}

pub(super) fn converted(sql: &mut Speller, moment: TermId, zone: &Zone, kind: TimeKind) -> TermId {
    let rules = rules(zone, kind == TimeKind::WallClock);
    let offset = match &*rules {
        (0, eras) if eras.is_empty() => return moment,
        (only, eras) if eras.is_empty() => sql.int(*only),
        (first, eras) => {
            let (second, mut arms) = (epoch_seconds(sql, moment), Terms::new());
            let test = Context::giving(Type::BOOL);
            // Most times are in a table, so those come first, each with one test.
            for pair in eras
                .windows(2)
                .rev()
                .filter(|pair| !pair[0].leads.is_empty())
            {
                let ends = [second, sql.int(pair[0].start), sql.int(pair[1].start - 1)];
                arms.extend([
                    sql.apply(step::IS_BETWEEN, &ends, test),
                    offset_in(sql, &pair[0], second),
                ]);
            }
            let mut steady: Vec<_> = eras.iter().filter(|era| era.leads.is_empty()).collect();
            let mut before = *first;
            steady.retain(|era| std::mem::replace(&mut before, era.offsets[0]) != era.offsets[0]);
            for era in steady.into_iter().rev() {
                let both = [second, sql.int(era.start)];
                arms.extend([
                    sql.apply(step::GREATER_OR_EQUAL, &both, test),
                    sql.int(era.offsets[0]),
                ]);
            }
            arms.push(sql.int(*first));
            template::case(sql, &arms)
        }
    };
    sql.apply(
        step::PLUS_SECONDS,
        &[moment, offset],
        Context::giving(Type::DATETIME),
    )
}

fn epoch_seconds(sql: &mut Speller, moment: TermId) -> TermId {
    let mark = sql.graph.mark();
    let seconds = sql.apply(step::EPOCH_SECONDS, &[moment], Context::giving(Type::INT64));
    let seconds = sql.graph.own(seconds, mark);
    sql[seconds].facts = Facts {
        range: Range::of_bits(40),
        ..Facts::new(Type::INT64, sql[moment].facts.nullable)
    };
    sql[seconds].traits.column = None;
    seconds
}

fn with(sql: &mut Speller, a: TermId, operator: &'static Builtin, b: i64) -> TermId {
    let b = sql.int(b);
    template::arithmetic(sql, operator, a, b)
}

fn offset_in(sql: &mut Speller, era: &Era, second: TermId) -> TermId {
    let elapsed = with(sql, second, &SUBTRACT, era.start);
    let bucket = with(sql, elapsed, &DIVIDE, era.length);
    let lead = entry(sql, &era.leads, bucket);
    let ahead = template::arithmetic(sql, &ADD, elapsed, lead);
    let bucket = with(sql, ahead, &DIVIDE, era.length);
    entry(sql, &era.offsets, bucket)
}

/// One of some numbers, which are written as small multiples of what they have in common.
fn entry(sql: &mut Speller, numbers: &[i64], place: TermId) -> TermId {
    let least = numbers.iter().copied().min().unwrap_or(0);
    let unit = numbers
        .iter()
        .fold(0, |unit, own| gcd(unit, own - least))
        .max(1);
    let items: Vec<String> =
        (numbers.iter().map(|own| ((own - least) / unit).to_string())).collect();
    let width = items.iter().map(String::len).max().unwrap_or(1);
    let digits: String = items
        .iter()
        .map(|item| format!("{item:0>width$}"))
        .collect();
    let operands = [
        place,
        sql.graph.word(items.join(",")),
        sql.graph.word(digits),
        sql.int(width as i64),
    ];
    let entry = sql.apply(step::TABLE_ENTRY, &operands, Context::giving(Type::INT32));
    sql[entry].facts.range = Range::new(0, 10_i64.pow(width as u32) - 1);
    let multiple = with(sql, entry, &MULTIPLY, unit);
    with(sql, multiple, &ADD, least)
}
