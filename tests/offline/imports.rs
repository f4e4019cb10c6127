//! How translations read, and how refusals are placed. `tests/live/imports.rs` runs them.

use uelc::{Language, Model, Options};

use crate::invariants;

fn without_model(language: Language, rule: &str) -> Result<String, uelc::Error> {
    Model::default().import(rule, language, &Options::new())
}

#[test]
fn names_need_no_model_where_their_types_do_not_matter() {
    for (language, rule, uel) in [
        (
            Language::Feel,
            "if monthly income / 3 > debt then \"ok\" else null",
            r#"$"monthly income" / 3.0 > debt ? "ok" : null"#,
        ),
        (Language::Feel, "a / b", "Double(a) / b"),
        (
            Language::Feel,
            "applicant.age in [18..65)",
            "applicant.age >= 18 && applicant.age < 65",
        ),
        (
            Language::Drive,
            "a%(b+1) // why\n+ 2",
            "number.floorMod(a, b + 1) // why\n+ 2",
        ),
        (
            Language::Aggregate,
            "{env/context} ~= '^abc.*'",
            r#"string.matches($"env/context", "^(^abc[^\\n\\r]*)$")"#,
        ),
        (Language::Epl, "a > 1 and not b = 2", "a > 1 && !(b == 2)"),
        (Language::Epl, "flags and 4", "bit.and(flags, 4)"),
    ] {
        assert_eq!(without_model(language, rule).unwrap(), uel);
    }
}

#[test]
fn a_name_may_hold_keywords_and_signs_if_the_model_has_it() {
    let model = Model::from_attributes(
        "t",
        ["years in post:Int32", "debt/income:Double", "years:Int32"],
    )
    .unwrap();
    let uel = model.import(
        "years in post > 2 and debt/income < years",
        Language::Feel,
        &Options::new(),
    );
    assert_eq!(
        uel.unwrap(),
        r#"$"years in post" > 2 && $"debt/income" < years"#
    );
}

#[test]
fn a_refusal_has_its_place_and_a_remedy() {
    for (language, rule, column) in [
        (Language::Feel, "1 + {a: 1}.a", 5),
        (Language::Feel, "count([1, [2]])", 11),
        (Language::Feel, "1 < born.year", 5),
        (Language::Aggregate, "1 < {x[2]}", 5),
        (Language::Epl, "1 < (a and b)", 6),
    ] {
        let error = without_model(language, rule).unwrap_err();
        let refusal = &error.diagnostics()[0];
        assert_eq!(
            (refusal.code(), refusal.position()),
            ("E0701", Some((1, column))),
            "{error}"
        );
        assert!(refusal.help().is_some());
    }
}

#[test]
fn long_deep_and_explosive_rules_end() {
    for language in Language::all() {
        assert!(without_model(language, &["1"; 3000].join(" + ")).is_ok());
        for open in ["(", "-(", "1 + ("] {
            let error = without_model(language, &open.repeat(9000)).unwrap_err();
            assert_eq!(error.diagnostics()[0].code(), "E0001", "{language} {open}");
        }
    }
    let doubling = "decimal(".repeat(40) + "1.5" + &", 1)".repeat(40);
    assert_eq!(
        without_model(Language::Feel, &doubling)
            .unwrap_err()
            .diagnostics()[0]
            .code(),
        "E0001"
    );
}

#[test]
fn every_prefix_of_every_case_is_translated_or_refused() {
    for line in include_str!("../cases/imports.txt")
        .lines()
        .filter_map(|line| line.split_once(": "))
    {
        let rule = line.1.split("  =>  ").next().unwrap();
        rule.char_indices()
            .step_by(3)
            .for_each(|(end, _)| invariants::import(&rule[..end]));
    }
}

#[test]
fn related_rows_are_refused() {
    let (shop, options) = (
        Model::from_json(&crate::shop_json()).unwrap(),
        Options::new().entity("customer"),
    );
    for rule in ["count(orders)", "sum(orders.total)"] {
        let error = shop.import(rule, Language::Feel, &options).unwrap_err();
        assert_eq!(error.diagnostics()[0].code(), "E0701", "{error}");
    }
    assert_eq!(
        shop.import("referrer.company", Language::Feel, &options)
            .unwrap(),
        "referrer.company"
    );
}
