//! A program written for release 0.1.0. It names every public item of that release.

use std::ops::ControlFlow;

use uelc::{
    Check, Column, Compiled, Database, DateTime, Diagnostic, Dialect, Difference, Error, Evaluated,
    Introspection, Language, Model, Options, Query, Row, Semantics, Severity, Statement, Type,
    Value, Verification, View, decode_text, format_expression, format_model,
};

const SHOP: &str = include_str!("shop.json");
const ROWS: &str = include_str!("shop.sql");

fn is_shareable<T: Send + Sync + Clone + std::fmt::Debug>() {}

#[test]
fn types_keep_their_traits() {
    is_shareable::<(Model, Options, Query, Row, Check, Error, Diagnostic)>();
    is_shareable::<(Compiled, Statement, Column, View, Evaluated)>();
    is_shareable::<(Verification, Difference, Introspection, Value)>();
    let scalars = [
        Type::INT16,
        Type::INT32,
        Type::INT64,
        Type::DOUBLE,
        Type::STRING,
        Type::BOOL,
        Type::DATETIME,
    ];
    assert_eq!(std::collections::HashSet::from(scalars).len(), 7);
    let list: Type = "List(Double)".parse().unwrap();
    assert!(matches!(list.item(), Some(Type::DOUBLE)));
    assert_eq!(list.to_string(), "List(Double)");
    assert_eq!(
        "portable".parse::<Semantics>().unwrap(),
        Semantics::Portable
    );
    let names: Vec<&str> = Dialect::all().map(Dialect::name).collect();
    for name in ["duckdb", "mariadb", "mysql", "postgres", "spark", "sqlite"] {
        assert!(names.contains(&name));
    }
}

#[test]
fn it_compiles() -> Result<(), Error> {
    let model = Model::from_bytes("shop.json", SHOP.as_bytes())?;
    assert!(model.warnings().is_empty());
    assert_eq!(model.entities().count(), 4);
    let options = Options::new()
        .entity("line")
        .alias("l")
        .semantics(Semantics::Native);
    let compiled = model.compile("number.round(margin)", "mysql".parse()?, &options)?;
    assert_eq!((compiled.ty(), compiled.nullable()), (Type::DOUBLE, true));
    assert_eq!(compiled.behaviours(), ["rounding"]);
    assert_eq!(compiled.behaviour_notes().len(), 1);
    assert!(compiled.columns().contains(&"products.cost".to_owned()));
    assert!(compiled.sql().contains("`l`.") && compiled.warnings().is_empty());

    let views = model.views("postgres".parse()?, &Options::new())?;
    assert_eq!(views[0].entity(), "customer");
    assert!(views[0].warnings().is_empty());
    for statement in views[0].statements() {
        assert!(views[0].sql().contains(statement));
    }
    Ok(())
}

#[test]
fn it_runs_and_verifies() -> Result<(), Error> {
    let (model, options) = (Model::from_json(SHOP)?, Options::new().entity("order"));
    let mut database = Database::in_memory("shop.sql", ROWS)?;
    let query = Query::new()
        .select("size")
        .select("sum(total) * 0.1 as tithe")
        .filter("settled")
        .group_by("size")
        .order_by("tithe desc")
        .limit(2);
    let statement = model.query(&query, database.dialect(), &options)?;
    assert_eq!(statement.dialect(), database.dialect());
    assert_eq!(statement.behaviours(), ["last-digits"]);
    assert!(statement.warnings().is_empty());
    let tithe = &statement.columns()[1];
    assert_eq!(
        (tithe.name(), tithe.ty(), tithe.nullable()),
        ("tithe", Type::DOUBLE, false)
    );
    let mut rows: Vec<Vec<Value>> = Vec::new();
    let mut keep = |row: &[Value]| {
        rows.push(row.to_vec());
        ControlFlow::Continue(())
    };
    database.run(&statement, &mut keep)?;
    let columns = [("size", Type::STRING), ("tithe", Type::DOUBLE)];
    database.select(statement.sql(), &columns, &mut keep)?;
    let twice = r#"["large",24.700000000000003],["medium",14.100000000000001]"#;
    assert_eq!(
        serde_json::to_string(&rows).unwrap(),
        format!("[{twice},{twice}]")
    );

    let verified = model.verify(&mut database, &options, Some(3), |_, _, _| {})?;
    let order = &verified[0];
    assert_eq!(
        (order.entity(), order.rows(), order.skipped()),
        ("order", 3, 0)
    );
    let describe = |found: &Difference| {
        let values = (found.database(), found.evaluator());
        format!("{:?} {} {values:?}", found.key(), found.attribute())
    };
    assert_eq!(order.differences().first().map(describe), None);

    let introspection = database.introspect(&["customers"])?;
    assert!(introspection.warnings().is_empty() && introspection.json().contains("company"));
    assert!(introspection.model()?.entities().eq(["customers"]));
    let check = Check::new().dialect(database.dialect()).options(options);
    assert!(
        check
            .run_on("shop.json", SHOP.as_bytes(), &mut database)?
            .is_empty()
    );
    assert!(Database::open("sqlite:no/such/file").is_err());
    Ok(())
}

#[test]
fn it_evaluates() -> Result<(), Error> {
    let attributes = ["price:Double:decimal", "tags:List(Bool)"];
    let model = Model::from_attributes("t", attributes)?;
    let row = Row::new()
        .set("price", &Value::Double(1.5))
        .set_json("tags", "[true, null]");
    let now: DateTime = "2024-02-29 10:00".parse()?;
    assert_eq!(DateTime::from_epoch_millis(now.epoch_millis()), Some(now));
    let expected = [
        ("price * 0.15", Value::Double(0.22499999999999998)),
        ("list.size(tags)", Value::Int(2)),
        ("tags", Value::List(vec![Value::Bool(true), Value::Null])),
        ("number.format(price, 2)", Value::String("1.50".to_owned())),
        ("datetime.now()", Value::DateTime(now)),
    ];
    for (expression, value) in expected {
        let evaluated = model.evaluate(expression, &row, &Options::new().now(now))?;
        assert_eq!(*evaluated.value(), value);
        assert!(evaluated.warnings().is_empty() && evaluated.ty() != Type::INT16);
    }
    Ok(())
}

#[test]
fn it_reports_formats_and_imports() -> Result<(), Error> {
    let broken = SHOP.replace("price * quantity", "price * quantiti");
    let found = Check::new().run("shop.json", broken.as_bytes())?;
    let fault = &found[0];
    assert_eq!((fault.severity(), fault.code()), (Severity::Error, "E0201"));
    assert_eq!(fault.file(), Some("shop.json"));
    assert_eq!(
        fault.position().zip(fault.end_position()),
        Some(((86, 52), (86, 60)))
    );
    assert!(fault.message().contains("quantiti") && fault.help().is_some());
    assert!(fault.colored().contains("E0201") && fault.to_string().contains("E0201"));
    let error = Model::from_json(&broken).unwrap_err();
    assert_eq!(error.diagnostics().len(), 1);

    assert_eq!(format_expression("1+2")?, "1 + 2");
    assert_eq!(format_model("shop.json", SHOP.as_bytes())?, SHOP.as_bytes());
    assert_eq!(decode_text("text", b"\xEF\xBB\xBFa")?, "a");
    assert!(Model::json_schema().contains("\"entities\""));
    let languages = [
        Language::Drive,
        Language::Feel,
        Language::Aggregate,
        Language::Epl,
    ];
    for language in languages {
        assert!(Language::all().any(|known| known.name() == language.name()));
    }
    let rule = Model::default().import("1 = 2", Language::Feel, &Options::new())?;
    assert_eq!(rule, "1 == 2");
    Ok(())
}
