//! The warnings about wall clocks.

use serde_json::json;
use uelc::{Model, Options, Query};

fn warnings(query: Query) -> Vec<String> {
    let model = json!({ "entities": [{ "name": "t", "key": ["placed"], "attributes": [
        { "name": "placed", "type": "DateTime", "storage": { "postgres": "zoned" } },
        { "name": "noted", "type": "DateTime" },
        { "name": "born", "type": "DateTime", "storage": "date" },
        { "name": "local", "expression": "datetime.inZone(placed, \"Asia/Tokyo\")" },
        { "name": "day", "expression": "datetime.truncate(local, \"day\")" },
    ] }] });
    let model = Model::from_json(&model.to_string()).unwrap();
    let statement = model
        .query(&query, "sqlite".parse().unwrap(), &Options::new())
        .unwrap();
    (statement.warnings().iter().map(|own| own.code().to_owned())).collect()
}

#[test]
fn a_time_of_the_wrong_kind_gets_a_warning() {
    let slips = [
        ("datetime.inZone(local, Z)", "W0111"),
        (
            "datetime.inZone(datetime.add(max(local), 1, \"hour\"), Z)",
            "W0111",
        ),
        (
            "datetime.inZone(coalesce(local, \"2020-01-01\"), Z)",
            "W0111",
        ),
        ("datetime.inZone(datetime.today(Z), Z)", "W0111"),
        (
            "datetime.inZone(datetime.inZone(\"2020-01-01 10:00\", Z), Z)",
            "W0111",
        ),
        ("datetime.fromZone(placed, Z)", "W0111"),
        ("datetime.inZone(born, Z)", "W0112"),
        (
            "datetime.inZone(datetime.truncate(placed, \"day\"), Z)",
            "W0112",
        ),
        ("datetime.inZone(datetime.today(), Z)", "W0112"),
        (
            "datetime.diff(lag(local) over (order by placed), local, \"hour\")",
            "W0113",
        ),
        (
            "local > datetime.add(datetime.now(), -1, \"hour\")",
            "W0116",
        ),
        ("placed == local", "W0116"),
        ("\"2025-01-01T00:00:00+02:00\" <= day", "W0116"),
    ];
    let sound = [
        "local >= \"2025-01-01 00:00\" && local < noted && day == born",
        "placed >= \"2025-01-01T00:00:00Z\" && day == datetime.today(Z)",
        "datetime.inZone(datetime.fromZone(noted, Z), Z)",
        "datetime.inZone(datetime.truncate(placed, \"hour\"), Z)",
        "datetime.fromZone(born, Z)",
        "datetime.fromZone(datetime.today(Z), Z)",
        "datetime.diff(local, datetime.today(Z), \"day\")",
        "datetime.diff(placed, noted, \"second\")",
    ];
    for (text, code) in slips.into_iter().chain(sound.map(|text| (text, ""))) {
        let query = Query::new().select(text.replace("Z)", "\"Europe/Paris\")"));
        assert_eq!(warnings(query).concat(), code, "{text}");
    }
}

#[test]
fn earlier_should_move_the_wall_clock_that_is_grouped_by() {
    let by_month = |time: &str| {
        let query = Query::new().group_by("datetime.truncate(local, \"month\")");
        warnings(query.select(format!("earlier(count(), {time}, 1, \"month\")")))
    };
    assert_eq!(by_month("placed"), ["W0114"]);
    assert!(by_month("local").is_empty());
}

#[test]
fn what_a_moved_time_comes_from_does_not_move() {
    let last_year = |time: &str, filter: &str| {
        let query = Query::new().group_by("day").filter(filter);
        warnings(query.select(format!("earlier(count(), {time}, 1, \"year\")"))).concat()
    };
    let inline = "datetime.inZone(placed, \"Asia/Tokyo\") >= \"2025-01-01\"";
    assert_eq!(last_year("local", "placed >= \"2025-01-01\""), "W0115");
    assert_eq!(last_year("local", inline), "W0115");
    assert_eq!(last_year("day", "local >= \"2025-01-01\""), "W0115");
    assert_eq!(last_year("local", "day >= \"2025-01-01\""), "");
    assert_eq!(last_year("day", "noted >= \"2025-01-01\""), "");
}
