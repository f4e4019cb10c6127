//! What a model hides, and the rows that it leaves out.

use serde_json::{Value as Json, json};
use uelc::{Check, Dialect, Model, Options, Query, Row, Value};

use crate::command::Desk;
use crate::{codes, tenants};

/// The tenants' model, with something hidden of every kind. Each such name holds `secret`.
fn secretive() -> Json {
    let mut json = tenants();
    json["parameters"][0]["default"] = json!(7);
    let mut add = |entity: usize, kind: &str, member: Json| {
        json["entities"][entity][kind]
            .as_array_mut()
            .unwrap()
            .push(member)
    };
    let link = |name: &str, entity: &str, hidden| json!({ "name": name, "entity": entity, "cardinality": "many", "on": { "id": "id" }, "hidden": hidden });
    add(
        1,
        "attributes",
        json!({ "name": "secret", "column": "c", "type": "Int32", "hidden": true }),
    );
    add(
        1,
        "attributes",
        json!({ "name": "secret.day", "column": "d", "type": "DateTime", "hidden": true }),
    );
    add(
        1,
        "attributes",
        json!({ "name": "open", "expression": "secret + count(secret_way) + count(to_secrets)" }),
    );
    add(
        1,
        "measures",
        json!({ "name": "secret_sum", "expression": "sum(secret)", "hidden": true }),
    );
    add(
        1,
        "measures",
        json!({ "name": "before", "expression": r#"earlier(secret_sum, $"secret.day", 1, "day")"# }),
    );
    add(1, "relationships", link("secret_way", "customer", true));
    add(1, "relationships", link("to_secrets", "secrets", false));
    let entity = json!({ "name": "secrets", "table": "s", "hidden": true, "attributes": [{ "name": "id", "type": "Int32" }] });
    json["entities"].as_array_mut().unwrap().push(entity);
    json["aggregates"] = json!([
        { "name": "secret_count", "entity": "order", "function": "count", "hidden": true },
        { "name": "all_secrets", "entity": "secrets", "function": "count" },
        { "name": "by_kind", "entity": "order", "function": "count", "groupBy": ["secret"] },
    ]);
    json
}

fn postgres() -> Dialect {
    "postgres".parse().unwrap()
}

#[test]
fn a_hidden_name_is_as_unknown_as_one_that_the_model_lacks() {
    let model = Model::from_json(&secretive().to_string()).unwrap();
    let options = Options::new().entity("order");
    let clauses = [
        Query::select,
        Query::filter,
        Query::group_by,
        Query::having,
        Query::qualify,
        Query::order_by,
    ];
    for text in [
        "secret",
        "secre",
        "Secret",
        "secret.day",
        "$\"secret.day\"",
        "secret_sum",
        "count(secret_way)",
        "count(to_secrets)",
        "max(customer.orders.secret)",
        "aggregate(secret_count, AllTime)",
        "aggregate(all_secrets, AllTime)",
        "sum(total) over (order by secret)",
        "total(revenue, secret)",
        "unheard_of",
    ] {
        for clause in clauses {
            let told = |text: &str| {
                let error = model
                    .query(&clause(Query::new(), text.to_owned()), postgres(), &options)
                    .unwrap_err();
                let first = &error.diagnostics()[0];
                format!("{} {} {:?}", first.code(), first.message(), first.help())
            };
            assert_eq!(
                told(text).replace("ecre", "xxxx"),
                told(&text.replace("ecre", "xxxx"))
            );
        }
    }
    let hints = [
        model.query(&Query::new(), postgres(), &Options::new()),
        model.query(&Query::new(), postgres(), &Options::new().entity("secrets")),
        model.query(&Query::new(), postgres(), &Options::new().entity("secret")),
        model.query(
            &Query::new().select("aggregate(by_kind, AllTime)"),
            postgres(),
            &options,
        ),
        model.query(&Query::new().select("before"), postgres(), &options),
    ];
    for hint in hints.map(Result::unwrap_err) {
        assert!(
            !hint.diagnostics()[0].help().unwrap().contains("secret"),
            "{hint}"
        );
    }
    let aliased = Query::new()
        .select("id + 1 as secret")
        .select("secret * 2")
        .order_by("secret");
    assert!(
        !model
            .query(&aliased, postgres(), &options)
            .unwrap()
            .sql()
            .contains("\"c\"")
    );
}

#[test]
fn a_hidden_name_is_in_no_list() {
    let model = Model::from_json(&secretive().to_string()).unwrap();
    assert_eq!(Vec::from_iter(model.entities()), ["customer", "order"]);
    let all = model
        .query(&Query::new(), postgres(), &Options::new().entity("order"))
        .unwrap();
    let names: Vec<_> = all.columns().iter().map(|column| column.name()).collect();
    assert_eq!(
        names,
        ["id", "customer id", "placed", "total", "recent", "open"]
    );
    let views = model.views(postgres(), &Options::new()).unwrap();
    assert!(views.len() == 2 && !views[1].sql().contains(" AS \"secret\""));

    let desk = Desk::new();
    desk.write("model.json", secretive().to_string());
    for words in [
        "",
        "--format json",
        "--entity order",
        "--search secret,password,id",
    ] {
        let text = desk.output(&format!("describe --model model.json {words}"), &[]);
        assert!(
            text.contains("customer id") && !text.contains("secret") && !text.contains("password"),
            "{text}"
        );
    }
}

#[test]
fn a_check_covers_what_is_hidden() {
    let mut json = secretive();
    let tested = json!({ "name": "x", "expression": "1", "tests": [{ "expect": 2 }] });
    json["entities"][2]["attributes"]
        .as_array_mut()
        .unwrap()
        .push(tested);
    let found = Check::new()
        .run("model", json.to_string().as_bytes())
        .unwrap();
    assert_eq!(
        found.iter().map(|own| own.code()).collect::<Vec<_>>(),
        ["E0504"]
    );
}

#[test]
fn init_names_the_columns_that_look_secret() {
    let desk = Desk::new();
    desk.write(
        "users.sql",
        "CREATE TABLE users (id INT, PasswordHash TEXT, api_key TEXT, tokens INT, passport TEXT)",
    );
    let ran = desk.run("init --load users.sql --error-format json", &[]);
    let found: Vec<Json> = serde_json::from_str(&ran.err).unwrap();
    let named: Vec<_> = found
        .iter()
        .map(|own| own["message"].as_str().unwrap().split('`').nth(1))
        .collect();
    assert_eq!(named, [Some("users.PasswordHash"), Some("users.api_key")]);
    assert_eq!(desk.run("run --load users.sql", &[]).err, "");
}

/// A model in which each of some entities has a `where`, and reaches the next.
fn chain(filters: &[&str]) -> Result<Model, uelc::Error> {
    let entity = |(index, filter): (usize, &&str)| {
        let next = format!("e{}", (index + 1) % filters.len());
        json!({
            "name": format!("e{index}"), "key": ["id"], "where": filter,
            "attributes": [{ "name": "id", "type": "Int32" }, { "name": "place", "expression": "rank() over (order by id)" }],
            "relationships": [{ "name": "next", "entity": next, "cardinality": "one", "on": { "id": "id" } }],
        })
    };
    Model::from_json(
        &json!({ "entities": Vec::from_iter(filters.iter().enumerate().map(entity)) }).to_string(),
    )
}

#[test]
fn a_where_is_a_condition_that_does_not_rest_on_itself() {
    assert_eq!(codes(chain(&["id"])), ["E0203"]);
    assert_eq!(codes(chain(&[""])), ["E0101"]);
    assert_eq!(codes(chain(&["count() > 1"])), ["E0209"]);
    assert_eq!(codes(chain(&["place < 3"])), ["E0305"]);
    assert_eq!(codes(chain(&["next.id > 0"])), ["E0305"]);
    assert_eq!(codes(chain(&["next.id > 0"; 3000])), ["E0305"]);
    let ending =
        |length: usize| chain(&[&vec!["next.id > 0"; length - 1][..], &["id > 1"]].concat());
    assert_eq!(codes(ending(9)), ["E0001"]);

    let (model, options) = (ending(8).unwrap(), Options::new().entity("e0"));
    let sql = model
        .query(&Query::new().select("id"), postgres(), &options)
        .unwrap();
    assert!(sql.sql().contains(r#""e7"."id" > 1"#));
    let names: Vec<_> = model.entities().collect();
    let rows = names
        .iter()
        .flat_map(|name| ["1", "2"].map(|id| (*name, Row::new().set_json("id", id))));
    let found = model.evaluate_query(&Query::new(), &Vec::from_iter(rows), &options);
    assert_eq!(found.unwrap(), [[Value::Int(2), Value::Int(1)]]);
}

#[test]
fn a_description_says_which_parameters_decide_on_rows() {
    let mut json = tenants();
    let restricts = |json: &Json| {
        let description = Model::from_json(&json.to_string())
            .unwrap()
            .describe(&Options::new())
            .unwrap();
        Vec::from_iter(description.parameters.iter().map(|own| own.restricts_rows))
    };
    assert_eq!(restricts(&json), [true, false]);
    json["entities"][1]["where"] = Json::Null;
    json["entities"][0]["where"] = json!("filter(orders.revenue, orders.recent) > 0");
    assert_eq!(restricts(&json), [false, true]);
}

#[test]
fn no_name_in_a_query_reads_a_variable_of_spark() {
    let query = Query::new()
        .select(r#"count(orders) as $"${env:HOME}""#)
        .select(r#""${env:HOME}""#)
        .select(r#"$"${env:HOME}" + 1"#);
    let model = Model::from_json(&secretive().to_string()).unwrap();
    let statement = model
        .query(
            &query,
            "spark".parse().unwrap(),
            &Options::new().entity("customer"),
        )
        .unwrap();
    assert!(!statement.sql().contains("${"), "{}", statement.sql());
    assert_eq!(statement.columns()[0].name(), "${env:HOME}");
}
