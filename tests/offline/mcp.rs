//! `uelc mcp`, a message at a time. The live tests drive it with a real client.

use serde_json::{Value as Json, json};

use crate::command::Desk;
use crate::{project_file, tenants};

const START: &str = r#"{"jsonrpc":"2.0","id":"start","method":"initialize","params":{"protocolVersion":"2025-06-18","capabilities":{},"clientInfo":{"name":"test","version":"1"}}}
{"jsonrpc":"2.0","method":"notifications/initialized"}
"#;

fn desk(model: &Json) -> Desk {
    let desk = Desk::new();
    desk.write("model.json", model.to_string());
    desk.write(
        "rows.sql",
        std::fs::read(project_file("fixtures/tenants/rows.sql")).unwrap(),
    );
    desk
}

/// What the server says to some lines, once it has been started.
fn replies(desk: &Desk, flags: &str, lines: &[u8]) -> Vec<Json> {
    let words = format!("mcp --model model.json --load rows.sql --param tenant=7 {flags}");
    let ran = desk.feed(&words, &[], &[START.as_bytes(), lines].concat());
    assert_eq!((ran.status, &*ran.err), (0, ""));
    let all = ran
        .out
        .lines()
        .map(|line| serde_json::from_str::<Json>(line).unwrap());
    all.filter(|reply| reply["id"] != "start").collect()
}

/// The text of a tool's answer, or of its error.
fn call(desk: &Desk, flags: &str, tool: &str, arguments: Json) -> Result<String, String> {
    let request = json!({ "jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": { "name": tool, "arguments": arguments } });
    let result = &replies(desk, flags, format!("{request}\n").as_bytes())[0]["result"];
    let text = result["content"][0]["text"].as_str().unwrap().to_owned();
    if result["isError"] == true {
        Err(text)
    } else {
        Ok(text)
    }
}

fn rows(answer: Result<String, String>) -> Json {
    serde_json::from_str(&answer.unwrap()).unwrap()
}

#[test]
fn a_malformed_message_gets_an_error_and_the_server_lives_on() {
    let desk = desk(&tenants());
    let long = format!(
        r#"{{"jsonrpc":"2.0","id":5,"method":"ping","params":{{"x":"{}"}}}}"#,
        "a".repeat(5 << 20)
    );
    let deep = format!(r#"{{"id":5,"params":{}"#, "[".repeat(100_000));
    for (line, code, id) in [
        (&b"not json"[..], -32700, Json::Null),
        (b"\xff\xfe{}", -32700, Json::Null),
        (deep.as_bytes(), -32700, json!(5)),
        (b"[]", -32600, Json::Null),
        (b"7", -32600, Json::Null),
        (br#"{"jsonrpc":"2.0","id":5}"#, -32600, json!(5)),
        (
            br#"{"jsonrpc":"1.0","id":"a","method":"ping"}"#,
            -32600,
            json!("a"),
        ),
        (
            br#"{"jsonrpc":"2.0","id":{},"method":"ping"}"#,
            -32600,
            Json::Null,
        ),
        (
            br#"{"jsonrpc":"2.0","id":5,"method":"shutdown"}"#,
            -32601,
            json!(5),
        ),
        (
            br#"{"jsonrpc":"2.0","id":5,"method":"tools/call","params":{"name":"drop"}}"#,
            -32602,
            json!(5),
        ),
        (long.as_bytes(), -32600, json!(5)),
    ] {
        let ping = br#"{"jsonrpc":"2.0","id":"last","method":"ping"}"#;
        let mut all = replies(&desk, "", &[line, b"\r\n\n", ping].concat());
        all.sort_by_key(|reply| reply["id"] == "last");
        assert_eq!(
            (all.len(), &all[0]["error"]["code"], &all[0]["id"]),
            (2, &json!(code), &id),
            "{all:?}"
        );
        assert_eq!(all[1]["result"], json!({}));
    }
}

#[test]
fn no_call_sets_a_parameter_that_is_fixed() {
    let desk = desk(&tenants());
    let ran = desk.run("mcp --model model.json --load rows.sql", &[]);
    assert!(
        ran.status == 1 && ran.err.contains("`--param tenant=JSON`"),
        "{ran:?}"
    );
    let recent = |flags: &str, parameters: Json| {
        call(
            &desk,
            flags,
            "query",
            json!({ "entity": "order", "select": ["count(id, recent)"], "parameters": parameters }),
        )
    };
    for label in ["tenant", "@tenant", " tenant ", "tenant:Int32"] {
        assert!(
            recent("", json!({ label: 8 }))
                .unwrap_err()
                .contains("`tenant` is fixed")
        );
    }
    assert_eq!(
        rows(recent("", json!({ "since": "2020-01-01" })))["rows"],
        json!([[3]])
    );
    assert!(
        recent(
            "--param since=\"2024-04-01\"",
            json!({ "since": "2020-01-01" })
        )
        .is_err()
    );

    // A default lets it start, and does not open the parameter to calls.
    let mut model = tenants();
    model["entities"][1]["where"] = json!("recent");
    desk.write("model.json", model.to_string());
    assert!(
        recent("", json!({ "since": "2020-01-01" }))
            .unwrap_err()
            .contains("`since` is fixed")
    );
}

#[test]
fn a_fault_comes_with_its_remedy_and_without_the_text_of_the_model() {
    let mut model = tenants();
    model["parameters"]
        .as_array_mut()
        .unwrap()
        .push(json!({ "name": "salt", "type": "String" }));
    model["entities"][0]["attributes"][4]["expression"] = json!("password != @salt");
    let desk = desk(&model);
    for (tool, arguments, words) in [
        (
            "query",
            json!({ "entity": "customer" }),
            r#"give it a value (`"parameters": {"NAME": VALUE}`)"#,
        ),
        (
            "query",
            json!({ "entity": "order", "where": "total = 1" }),
            "where:1:7",
        ),
        (
            "check",
            json!({ "entity": "order", "select": "frobnicate(1)" }),
            "the tool `functions` lists",
        ),
        (
            "query",
            json!({ "entity": "order", "filter": "true" }),
            "unknown field `filter`",
        ),
        (
            "query",
            json!({ "entity": "order", "select": [1] }),
            "an array of strings",
        ),
        (
            "query",
            json!({ "entity": "order", "limit": -1 }),
            "whole numbers",
        ),
        (
            "values",
            json!({ "entity": "customer", "attribute": "pasword" }),
            "the names here are",
        ),
        (
            "describe",
            json!({ "entity": "orders" }),
            "did you mean `order`?",
        ),
    ] {
        let fault = call(&desk, "", tool, arguments).unwrap_err();
        assert!(
            fault.contains(words) && !fault.contains("password"),
            "{fault}"
        );
    }
}

#[test]
fn an_answer_that_is_cut_says_so() {
    let desk = desk(&tenants());
    let ask = |flags: &str, column: &str| {
        call(
            &desk,
            flags,
            "query",
            json!({ "entity": "order", "select": [column], "order_by": "id" }),
        )
    };
    assert_eq!(rows(ask("--max-rows 3", "id")).get("cut"), None);
    let cut = rows(ask("--max-rows 2", "id"));
    assert!(
        cut["rows"] == json!([[101], [102]])
            && cut["cut"].as_str().unwrap().contains("limit of rows")
    );

    let wide = |length: usize| format!("\"{}\" as x", "é".repeat(length));
    let text = ask("--max-chars 500", &wide(100));
    assert!(text.as_ref().unwrap().chars().count() <= 500);
    assert!(
        rows(text)["cut"]
            .as_str()
            .unwrap()
            .contains("2 rows by the limit of characters")
    );
    assert!(
        ask("--max-chars 500", &wide(600))
            .unwrap_err()
            .contains("the first row is longer")
    );
    let language = call(&desk, "--max-chars 500", "functions", json!({})).unwrap();
    assert!(language.chars().count() <= 500 && language.ends_with("limit of characters]"));

    let values = rows(call(
        &desk,
        "",
        "values",
        json!({ "entity": "customer", "attribute": "can log in", "limit": 1 }),
    ));
    assert!(values["rows"] == json!([[false, 1]]) && values["cut"].is_string());
}

#[test]
fn a_thousand_entities_stay_under_the_cap_and_can_be_searched() {
    let mut model = tenants();
    let entity = |index: usize| {
        let attribute = |place: usize| json!({ "name": format!("figure_{place}"), "type": "Int32", "description": "A figure of the row" });
        let mut attributes: Vec<_> = (0..20).map(attribute).collect();
        attributes.extend((index == 777).then(|| json!({ "name": "Churn Risk", "type": "Double", "description": "How likely they are to leave" })));
        json!({ "name": format!("warehouse_fact_table_with_a_rather_long_name_number_{index}"), "attributes": attributes })
    };
    model["entities"]
        .as_array_mut()
        .unwrap()
        .extend((0..1000).map(entity));
    let desk = desk(&model);
    let describe = |arguments: Json| call(&desk, "", "describe", arguments).unwrap();
    for arguments in [json!({}), json!({ "search": "figure" })] {
        let text = describe(arguments);
        assert!(
            text.chars().count() <= 50_000
                && text.contains("`search`")
                && text.ends_with(" more entities]"),
            "{text}"
        );
    }
    for words in ["churn_risks", "LEAVE", "churn figure"] {
        let text = describe(json!({ "search": words }));
        assert!(
            text.lines().next().unwrap().starts_with("model")
                && text.lines().nth(1).unwrap().ends_with("_777"),
            "{text:.300}"
        );
        assert!(text.contains(r#"$"Churn Risk": Double?"#));
    }
    assert!(describe(json!({ "search": "zebra" })).starts_with("No name"));
}

#[test]
fn a_search_of_values_ignores_case_and_accents_and_takes_punctuation_as_text() {
    let desk = desk(&tenants());
    let name = r#"Åsa "Ö." \ [a-z]* Δέλτα $1"#;
    let rows_file = std::fs::read_to_string(project_file("fixtures/tenants/rows.sql")).unwrap();
    desk.write("rows.sql", rows_file.replace("Corner Kiosk", name));
    let search = |text: &str| {
        let asked = json!({ "entity": "customer", "attribute": "name", "search": text });
        call(&desk, "", "values", asked)
    };
    for text in ["cafe", "CAFÉ", "cafe\u{301}", "hárbour c"] {
        assert_eq!(rows(search(text))["rows"], json!([["Harbour Café", 1]]));
    }
    for text in [name, r#"asa "o." \"#, "[A-Z]*", "ΔΈΛΤΑ $"] {
        assert_eq!(rows(search(text))["rows"], json!([[name, 1]]));
    }
    for text in ["c.f", "^H", "(", &"ö".repeat(100)] {
        assert_eq!(rows(search(text))["rows"], json!([]));
    }
    for text in ["a\0", &"a".repeat(101)] {
        assert!(search(text).unwrap_err().contains("at most 100 characters"));
    }
}

#[test]
fn the_remedy_for_a_nested_aggregate_is_one_that_a_call_can_follow() {
    let desk = desk(&tenants());
    let query = |asked: Json| call(&desk, "", "query", asked);
    let nested = json!({ "entity": "order", "select": ["avg(sum(total))"] });
    assert!(query(nested).unwrap_err().contains("avg(sum(x)) over ()"));
    let windowed = json!({ "entity": "order", "select": ["avg(sum(total)) over ()"], "group_by": ["customer.id"], "limit": 1 });
    assert_eq!(rows(query(windowed))["rows"][0][0].as_f64(), Some(200.75));
    let unknown = call(&desk, "", "functions", json!({ "search": "denseRank" })).unwrap();
    assert!(unknown.starts_with("No function matches") && unknown.contains("denseRank()"));
}
