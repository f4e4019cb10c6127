//! Packs a zone's offsets into tables that take two look-ups, however many changes they hold.
//!
//! A table cuts its era into buckets of one length, each with at most one change. For each bucket it
//! has the offset at its start, and a lead: the time from its change to its end. A moment plus that
//! lead lies in the next bucket once the change has come, and so finds the offset after it.

/// About the bytes of SQL that an era takes besides its entries.
const CONSTANT_SIZE: i64 = 90;
const TABLE_SIZE: i64 = 350;

/// A second, counted from 1970, and the offset from then on.
pub(super) type Step = (i64, i64);

/// The time from one step up to a later one.
pub(super) struct Era {
    pub(super) start: i64,
    /// Its one offset, or that at the start of each bucket and after the last.
    pub(super) offsets: Vec<i64>,
    /// The seconds of a bucket.
    pub(super) length: i64,
    pub(super) leads: Vec<i64>,
}

pub(super) fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The eras that are shortest to write. The last never ends, and has one offset.
pub(super) fn eras(steps: &[Step]) -> Vec<Era> {
    // For each step, the least size of all from there on, and where the era that starts there ends.
    let mut best = vec![(0, steps.len()); steps.len()];
    for first in (0..steps.len().saturating_sub(1)).rev() {
        best[first] = (CONSTANT_SIZE + best[first + 1].0, first + 1);
        let (start, mut length) = (steps[first].0, i64::MAX);
        let mut unit = steps[first + 1].0 - start;
        for end in first + 3..steps.len() {
            let gap = steps[end - 1].0 - steps[end - 2].0;
            (length, unit) = (length.min(gap), gcd(unit, gap));
            let (buckets, digits) = (
                (steps[end].0 - start) / length + 1,
                (length / unit).ilog10() + 2,
            );
            let size = TABLE_SIZE + buckets * i64::from(digits) + best[end].0;
            best[first] = best[first].min((size, end));
        }
    }
    let firsts = std::iter::successors(Some(0), |first| best.get(*first).map(|(_, end)| *end));
    let era = |first: usize| {
        let end = best.get(first)?.1;
        Some(era(&steps[first..end], steps.get(end).map(|(at, _)| *at)))
    };
    firsts.filter_map(era).collect()
}

fn era(steps: &[Step], end: Option<i64>) -> Era {
    let (start, offset) = steps[0];
    let gaps = steps[1..].windows(2).map(|pair| pair[1].0 - pair[0].0);
    let (Some(length), Some(end)) = (gaps.min(), end) else {
        return Era {
            start,
            offsets: vec![offset],
            length: 0,
            leads: Vec::new(),
        };
    };
    let starts = (start..end + length).step_by(length as usize);
    let next = |at: i64| steps.partition_point(|(change, _)| *change <= at);
    let lead =
        |at: i64| (steps.get(next(at))).map_or(0, |(change, _)| (at + length - change).max(0));
    Era {
        start,
        offsets: starts.clone().map(|at| steps[next(at) - 1].1).collect(),
        length,
        leads: starts.filter(|at| *at < end).map(lead).collect(),
    }
}
