//! The fuzz targets' invariants, on seeded inputs.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use crate::{invariants, shop_json};

const TOKENS: &[&str] = &[
    "id",
    "total",
    "status",
    "placed",
    "lines",
    "price",
    "customer",
    "$\"customer id\"",
    "1",
    "2.5",
    ".5",
    "1e",
    "5L",
    "2019_x",
    "null",
    "true",
    "\"a\"",
    "\"é\\n\"",
    "\"day\"",
    "\"",
    "\\",
    "+",
    "-",
    "*",
    "/",
    "%",
    "<",
    "==",
    "!",
    "&&",
    "||",
    "?",
    ":",
    "(",
    ")",
    "[",
    "]",
    ",",
    ".",
    " in ",
    " not ",
    "sum(",
    "rank()",
    "total(",
    " over (",
    " order by ",
    "partition by ",
    " rows ",
    " preceding",
    "count(",
    "Int32(",
    "List(",
    "string.length(",
    "datetime.add(",
    " ",
    "\n",
    "\r",
    "// c",
    "\u{A0}",
    "é",
    "\u{1b}",
    "'",
    "=",
    "$",
];

fn soup() -> impl Strategy<Value = String> {
    prop::collection::vec(select(TOKENS), 0..12).prop_map(|tokens| tokens.concat())
}

/// Text that parses, in any spacing.
fn well_formed() -> impl Strategy<Value = String> {
    let gap = || select(&["", "", " ", "  ", "\n", "\r\n", "\t", " // c \n", "//\r"][..]);
    let leaves = [
        "id",
        "total",
        "-1",
        "2.",
        ".5e1",
        "\"a // b\"",
        "\"x\r\ny\"",
        "null",
        "customer . company",
        "settled",
        "[1]",
    ];
    let shapes = [
        "{}+{}",
        "{}-{}",
        "{}<{}",
        "{}&&{}",
        "{} in {}",
        "{} not  in ({})",
        "-{}*!{}",
        "settled?{}:{}",
        "coalesce ({},{})",
        "[{} ,{}]",
        "({})[{}:]",
        "first({},settled order  by {} desc,id)",
        "sum({})over(order by {} rows between 1 preceding and current row)",
        "rank()over(partition by {} order by {})",
    ];
    select(leaves.to_vec())
        .prop_map(String::from)
        .prop_recursive(4, 20, 2, move |inner| {
            (select(shapes.to_vec()), inner.clone(), inner, gap(), gap()).prop_map(
                |(shape, a, b, before, after)| {
                    shape
                        .replacen("{}", &format!("{before}{a}{after}"), 1)
                        .replacen("{}", &format!("{after}{b}"), 1)
                },
            )
        })
}

/// The shop's model, with a few pieces replaced by others from the same file.
fn damaged_model() -> impl Strategy<Value = Vec<u8>> {
    prop::collection::vec(any::<(Index, Index)>(), 1..4).prop_map(|swaps| {
        let text = shop_json();
        let mut pieces: Vec<&str> = text.split('"').collect();
        for (to, from) in swaps {
            let to = to.index(pieces.len());
            // Mostly a string for a string, which leaves the JSON valid.
            let from = from.index(pieces.len() - 1) | 1;
            pieces[if to % 8 == 0 { to } else { (to - 1) | 1 }] = pieces[from];
        }
        pieces.join("\"").into_bytes()
    })
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_text_compiles_or_is_refused(text in prop_oneof![soup(), well_formed(), any::<String>()]) {
        invariants::expression(&text);
    }

    #[test]
    fn formatting_keeps_meaning_and_settles(text in prop_oneof![soup(), well_formed()]) {
        invariants::formatter(&text);
    }

    #[test]
    fn any_bytes_load_or_are_refused(bytes in prop_oneof![damaged_model(), any::<Vec<u8>>()]) {
        invariants::model(&bytes);
    }

    #[test]
    fn any_text_can_be_edited(text in prop_oneof![soup(), well_formed(), any::<String>()]) {
        invariants::draft(&text);
    }

    #[test]
    fn any_text_can_be_typed_into_a_model(model in damaged_model(), typed in soup(), at in any::<Index>()) {
        let mut text = String::from_utf8(model).unwrap();
        let at = (0..=at.index(text.len())).rfind(|own| text.is_char_boundary(*own)).unwrap();
        text.insert_str(at, &typed);
        invariants::document(&text, at + typed.len());
    }
}
