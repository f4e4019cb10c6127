//! What an editor says of the aggregates, the windows and the functions of measures.

/// The name, the parameters and a line about each.
pub(crate) const SUMMARIES: [(&str, &[&str], &str); 26] = [
    (
        "count",
        &["[x]", "[condition]"],
        "The number of rows, or of values that are not null.",
    ),
    (
        "countDistinct",
        &["x", "[condition]"],
        "The number of different values that are not null.",
    ),
    (
        "sum",
        &["x", "[condition]"],
        "The total, or 0 over no rows.",
    ),
    (
        "avg",
        &["x", "[condition]"],
        "The mean of the values that are not null.",
    ),
    ("min", &["x", "[condition]"], "The least value."),
    ("max", &["x", "[condition]"], "The greatest value."),
    (
        "any",
        &["test", "[condition]"],
        "Whether the test is true on some row.",
    ),
    (
        "all",
        &["test", "[condition]"],
        "Whether the test is true on every row.",
    ),
    (
        "median",
        &["x", "[condition]"],
        "The middle value, as a Double.",
    ),
    (
        "percentile",
        &["x", "fraction", "[condition]"],
        "The value at a fraction, from 0 to 1, of the way through the sorted values.",
    ),
    (
        "variance",
        &["x", "[condition]"],
        "The variance of a sample.",
    ),
    (
        "stddev",
        &["x", "[condition]"],
        "The standard deviation of a sample.",
    ),
    (
        "first",
        &["x order by key"],
        "The value on the first row in an order.",
    ),
    (
        "last",
        &["x order by key"],
        "The value on the last row in an order.",
    ),
    (
        "collect",
        &["x order by key"],
        "The values as a List, in an order.",
    ),
    (
        "rank",
        &[],
        "With `over (order by key)`, the row's place. Ties share one, and leave a gap.",
    ),
    (
        "denseRank",
        &[],
        "With `over (order by key)`, the row's place. Ties share one, and leave no gap.",
    ),
    (
        "rowNumber",
        &[],
        "With `over (order by key)`, the row's place, from 1.",
    ),
    (
        "percentRank",
        &[],
        "With `over (order by key)`, the rank as a Double from 0 to 1.",
    ),
    (
        "ntile",
        &["n"],
        "With `over (order by key)`, which of `n` equal parts the row is in.",
    ),
    (
        "lag",
        &["x", "[n]"],
        "With `over (order by key)`, the value on the row before, or `n` rows before.",
    ),
    (
        "lead",
        &["x", "[n]"],
        "With `over (order by key)`, the value on the row after, or `n` rows after.",
    ),
    (
        "filter",
        &["measure", "condition"],
        "The measure over only the rows where the condition holds.",
    ),
    (
        "total",
        &["measure", "[key]"],
        "The measure over all groups, or over those that share these keys.",
    ),
    (
        "earlier",
        &["measure", "time", "n", "unit"],
        "The measure as it was `n` units of time before.",
    ),
    (
        "aggregate",
        &["name[keys]", "period"],
        "A declared aggregate over `AllTime`, `Current, UNIT` or `Last, N, UNIT`.",
    ),
];

#[cfg(test)]
mod tests {
    use super::SUMMARIES;
    use crate::builtins::{Reducer, WindowFunction};

    #[test]
    fn each_aggregate_and_window_is_described() {
        let names = Reducer::ALL.map(Reducer::name).into_iter();
        for name in names.chain(WindowFunction::OWN.map(WindowFunction::name)) {
            assert!(SUMMARIES.iter().any(|(own, ..)| *own == name), "{name}");
        }
    }
}
