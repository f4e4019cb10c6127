//! Holds each engine to jiff itself, around every change of a zone's clocks from 1970 to 2100.

use jiff::tz::{TimeZone, TimeZoneDatabase};
use jiff::{SignedDuration, Timestamp, civil};
use serde_json::json;
use uelc::{Options, Query, Value};

use super::data::pick;
use super::{runner, setting};
use crate::harness::Engine;
use crate::zones::leave_utc;

/// Half an hour of summer time, a skipped day, an offset with seconds, changes a week apart, and a
/// name that Postgres also knows as a fixed offset.
const AWKWARD: [&str; 6] = [
    "Australia/Lord_Howe",
    "Pacific/Apia",
    "Africa/Monrovia",
    "Asia/Gaza",
    "America/Nuuk",
    "CET",
];
const SEEDED: usize = 4;
const ZONES_A_TABLE: usize = 10;
const LONGEST_SQL: usize = 8000;

/// Each change as a moment and on the wall clock before and after, with the times beside those.
fn times(zone: &TimeZone) -> Vec<civil::DateTime> {
    let last: Timestamp = "2100-12-31T23:59:59Z".parse().unwrap();
    let utc = |moment: Timestamp| TimeZone::UTC.to_datetime(moment);
    let mut times = vec![utc(Timestamp::UNIX_EPOCH), utc(last)];
    let changes = zone
        .following(Timestamp::UNIX_EPOCH)
        .map(|change| change.timestamp());
    for at in changes.take_while(|at| *at < last) {
        let tick = SignedDuration::from_millis(1);
        let edges = [
            utc(at),
            zone.to_datetime(at - tick) + tick,
            zone.to_datetime(at),
        ];
        times.extend(edges.into_iter().flat_map(|edge| [edge - tick, edge]));
        times.push(utc(
            at + SignedDuration::from_hours(24 * 40).min(last.duration_since(at))
        ));
    }
    times.sort_unstable();
    times.dedup();
    times
}

fn value(time: civil::DateTime) -> Value {
    Value::DateTime(time.to_string().parse().unwrap())
}

pub fn zones(engine: &Engine) {
    let (database, (seed, mut runner)) = (TimeZoneDatabase::bundled(), runner());
    let mut rest: Vec<String> = database.available().map(|name| name.to_string()).collect();
    rest.retain(|name| !AWKWARD.contains(&&**name));
    let count = setting("UELC_ZONES", SEEDED).min(rest.len());
    let seeded = (0..count).map(|_| rest.swap_remove(pick(&mut runner, rest.len())));
    let names: Vec<String> = AWKWARD
        .map(String::from)
        .into_iter()
        .chain(seeded)
        .collect();

    let (mut sandbox, mut wrong, mut tried, mut longest) = (engine.sandbox(), Vec::new(), 0, 0);
    for names in names.chunks(ZONES_A_TABLE) {
        let zones: Vec<_> = names
            .iter()
            .map(|name| database.get(name).unwrap())
            .collect();
        let mut all: Vec<_> = zones.iter().flat_map(times).collect();
        all.sort_unstable();
        all.dedup();
        let rows: Vec<_> = all.iter().map(|time| vec![json!(value(*time))]).collect();
        let model = sandbox.modelled(&[("d", "Timestamp")], &rows, &[]);
        leave_utc(&mut sandbox);
        for (name, zone) in names.iter().zip(&zones) {
            let calls = ["inZone", "fromZone"]
                .map(|function| format!("datetime.{function}(d, \"{name}\")"));
            for call in &calls {
                let lone = model
                    .compile(call, engine.dialect, &Options::new())
                    .unwrap();
                longest = longest.max(lone.sql().len());
            }
            let query = calls
                .iter()
                .fold(Query::new().select("d").order_by("d"), Query::select);
            let found = sandbox.query(&model, &query, &Options::new());
            let expected = |time: &civil::DateTime| {
                let wall_clock = zone.to_datetime(TimeZone::UTC.to_timestamp(*time).unwrap());
                let readings = zone.to_ambiguous_timestamp(*time);
                // The crate takes Nuuk's last hour of 2023-10-28 for a repeated one, against its own clock.
                let moment = match readings.earlier().unwrap() {
                    first if zone.to_datetime(first) == *time => first,
                    _ => readings.later().unwrap(),
                };
                vec![
                    value(*time),
                    value(wall_clock),
                    value(TimeZone::UTC.to_datetime(moment)),
                ]
            };
            assert_eq!(found.len(), all.len());
            let first = (found.iter().zip(all.iter().map(expected)))
                .find(|(found, expected)| *found != expected);
            wrong.extend(
                first.map(|(found, expected)| format!("{name}: {found:?}, not {expected:?}")),
            );
            tried += all.len();
        }
    }
    assert!(
        wrong.is_empty(),
        "with UELC_SEED={seed}:\n{}",
        wrong.join("\n")
    );
    println!(
        "{}: {} zones, {tried} times; the longest SQL has {longest} bytes",
        engine.name,
        names.len()
    );
    assert!(longest <= LONGEST_SQL, "{longest} bytes");
}
