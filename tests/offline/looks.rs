//! How the SQL reads. The live tests prove what it computes.

use uelc::{Dialect, Model, Options, Query, Semantics, View};

use crate::shop_json;

const ATTRIBUTES: &[&str] = &[
    "cost:Double",
    "n:Int32",
    "m:Int32",
    "name:String",
    "at:DateTime",
    "tags:List(String)",
    "price:Decimal(10,2)",
    "discount:Decimal(4,2)",
];
const EXPRESSIONS: &[&str] = &[
    r#"cost < 100 ? "Low" : cost < 1000 ? "Mid" : "High""#,
    "(n + m) * 2 - n / 60",
    "cost * n / 1000.0",
    "n / m",
    "n % 7 == 0",
    r#"name + " (" + String(n) + ")""#,
    r#"name in ["a", "b"]"#,
    r#"name == "a" ? 1 : 0"#,
    r#"at >= "2024-01-01" && at <= "2024-12-31""#,
    r#"datetime.add(at, 1, "month")"#,
    "datetime.year(at)",
    "number.round(cost, 2)",
    "string.substring(name, 0, 3)",
    r#""x" in tags"#,
    "m != 0 && n % m == 0",
    "price * (1 - discount)",
    "discount <= 0.06 + 0.01",
    "number.round(price * 0.15, 2)",
    "number.round(price / n, 2)",
    "discount / price >= 0.1",
];

#[test]
fn typical_expressions() {
    let model = Model::from_attributes("t", ATTRIBUTES).unwrap();
    for dialect in Dialect::all() {
        let entry = |expression: &&str| {
            let sql = |semantics| {
                model
                    .compile(expression, dialect, &Options::new().semantics(semantics))
                    .unwrap()
                    .sql()
                    .to_owned()
            };
            let (native, portable) = (sql(Semantics::Native), sql(Semantics::Portable));
            let portable = if portable == native {
                String::new()
            } else {
                format!("    portable: {portable}\n")
            };
            format!("{expression}\n    {native}\n{portable}")
        };
        insta::assert_snapshot!(
            format!("expressions_{dialect}"),
            EXPRESSIONS.iter().map(entry).collect::<String>()
        );
    }
}

#[test]
fn the_shop_views() {
    let views = Model::from_json(&shop_json())
        .unwrap()
        .views("postgres".parse().unwrap(), &Options::new())
        .unwrap();
    insta::assert_snapshot!(views.iter().map(View::sql).collect::<Vec<_>>().join("\n"));
}

#[test]
fn a_compiled_expression_reports_what_it_reads_and_depends_on() {
    let model = Model::from_json(&shop_json()).unwrap();
    let options = Options::new().entity("line").semantics(Semantics::Native);
    let compiled = model
        .compile(
            "number.round(Double(margin))",
            "mysql".parse().unwrap(),
            &options,
        )
        .unwrap();
    assert_eq!(
        compiled.columns(),
        [
            "product_id",
            "quantity",
            "price",
            "products.id",
            "products.cost"
        ]
    );
    assert_eq!(
        (compiled.behaviours(), compiled.nullable()),
        (vec!["rounding"], true)
    );
}

#[test]
fn one_model_serves_many_threads() {
    let model = Model::from_attributes("t", ATTRIBUTES).unwrap();
    let compile = || {
        model
            .compile(
                "n + m",
                "postgres".parse().unwrap(),
                &Options::new().semantics(Semantics::Portable),
            )
            .unwrap()
    };
    std::thread::scope(|scope| {
        for thread in [scope.spawn(compile), scope.spawn(compile)] {
            assert_eq!(
                thread.join().unwrap().sql(),
                r#"(CAST("t"."n" AS BIGINT) + "t"."m")"#
            );
        }
    });
}

#[test]
fn typical_queries() {
    let shop = Model::from_json(&shop_json()).unwrap();
    let of_customers = |filter: &str| Query::new().select("company").filter(filter);
    let month = r#"datetime.format(placed, "%Y-%m") as month"#;
    let queries = [
        (
            "customer",
            of_customers(r#"any(orders.status == "open") && city != null"#),
        ),
        (
            "customer",
            of_customers(r#"$"order count" == 0 || city == "Oslo""#),
        ),
        (
            "customer",
            of_customers(r#"$"order count" == 0 && all(orders.lines.quantity > 1)"#),
        ),
        (
            "customer",
            of_customers(r#"city == "Oslo""#).select("spent"),
        ),
        (
            "order",
            Query::new()
                .select("total")
                .filter("customer.id in [1, 2] && total > 100"),
        ),
        (
            "order",
            (Query::new().select(month).select("sum(total) as revenue"))
                .group_by("month")
                .order_by("revenue desc")
                .limit(3),
        ),
    ];
    for dialect in ["postgres", "mysql"] {
        let sql = |(entity, query): &(&str, Query)| {
            let statement = shop.query(
                query,
                dialect.parse().unwrap(),
                &Options::new().entity(*entity),
            );
            statement.unwrap().sql().to_owned()
        };
        let all: Vec<String> = queries.iter().map(sql).collect();
        insta::assert_snapshot!(format!("queries_on_{dialect}"), all.join("\n\n"));
    }
}
