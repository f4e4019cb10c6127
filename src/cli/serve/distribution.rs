//! How a definition's values are spread over all rows. The database counts them.

use serde_json::{Value as Json, json};
use uelc::description::quoted;
use uelc::{Database, Query, Type, Value};

use super::rows::{cell, fetch};
use super::workspace::{Workspace, Written};
use crate::cli::failure::Outcome;

/// With more different values, numbers and moments are put in bins, and of others the commonest are shown.
const MOST_VALUES: usize = 12;
const MOST_BINS: f64 = 30.0;
const DAY: f64 = 86_400_000.0;
/// Each unit of time, and about how many milliseconds it has.
const UNITS: [(&str, f64); 7] = [
    ("second", 1e3),
    ("minute", 6e4),
    ("hour", 36e5),
    ("day", DAY),
    ("week", 7.0 * DAY),
    ("month", 30.44 * DAY),
    ("year", 365.25 * DAY),
];

fn number(value: &Value) -> Option<f64> {
    match value {
        Value::DateTime(moment) => Some(moment.epoch_millis() as f64),
        other => other.to_string().parse().ok(),
    }
}

/// 1, 2 or 5 times a power of ten, as a literal, that parts a range into not too many bins.
fn bin_width(range: f64, is_whole: bool) -> String {
    let least = (range / MOST_BINS).max(if is_whole { 1.0 } else { 1e-300 });
    let power = least.log10().floor() as i32;
    let digit = [1, 2, 5]
        .into_iter()
        .find(|own| f64::from(*own) * 10_f64.powi(power) >= least);
    format!("{}e{power}", digit.unwrap_or(10))
}

pub fn of(workspace: &Workspace, written: &Written, database: &mut Database) -> Outcome<Json> {
    let (model, options) = (
        workspace.preview(written, &written.expression)?.model,
        workspace.options(&written.entity),
    );
    let mut value = quoted(written.name());
    let mut ty = model
        .query(&Query::new().select(&value), database.dialect(), &options)?
        .columns()[0]
        .ty();
    let is_list = ty.item().is_some();
    if is_list {
        (value, ty) = (format!("list.size({value})"), Type::INT32);
    }
    let mut ask =
        |query, most| fetch(database, (&model, &options), query, most).map(|rows| rows.all);
    let is_ordered = !matches!(ty, Type::STRING | Type::BOOL);
    let totals = [
        "count()".to_owned(),
        format!("count({value} == null)"),
        format!("countDistinct({value})"),
    ];
    let ends = ["min", "max"]
        .map(|end| format!("{end}({value})"))
        .into_iter()
        .filter(|_| is_ordered);
    let totals = ask(
        totals
            .into_iter()
            .chain(ends)
            .fold(Query::new(), Query::select),
        1,
    )?
    .concat();
    let figure = |place: usize| totals.get(place).and_then(number);
    let range = figure(4).zip(figure(3)).map(|(most, least)| most - least);
    let range = range.filter(|range| range.is_finite() && figure(2) > Some(MOST_VALUES as f64));

    let (key, bin) = match range {
        None => (value.clone(), json!(null)),
        Some(range) if ty == Type::DATETIME => {
            let (unit, length) = UNITS
                .into_iter()
                .find(|(_, length)| range / length <= 2.0 * MOST_BINS)
                .unwrap_or(UNITS[6]);
            (
                format!("datetime.truncate({value}, \"{unit}\")"),
                json!({ "unit": unit, "length": length }),
            )
        }
        Some(range) => {
            let width = bin_width(range, ty != Type::DOUBLE && ty.decimal_digits().is_none());
            (
                format!("number.floor({value} / {width})"),
                json!({ "width": width.parse::<f64>().ok() }),
            )
        }
    };
    let query = Query::new()
        .filter(format!("{value} != null"))
        .group_by(&key)
        .select(&key)
        .select("count()");
    let is_ranked = range.is_none() && (!is_ordered || figure(2) > Some(MOST_VALUES as f64));
    let query = is_ranked
        .then_some("2 desc")
        .into_iter()
        .chain(["1"])
        .fold(query, Query::order_by);
    let bars = ask(query, if range.is_some() { 10_000 } else { MOST_VALUES })?;
    Ok(json!({
        "rows": figure(0),
        "nulls": figure(1),
        "distinct": figure(2),
        "ends": totals.iter().skip(3).map(cell).collect::<Json>(),
        "isOfSizes": is_list,
        "bin": bin,
        "bars": bars.iter().map(|row| json!([cell(&row[0]), number(&row[1])])).collect::<Json>(),
    }))
}
