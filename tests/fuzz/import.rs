#![no_main]

#[allow(dead_code, reason = "each target uses one of the invariants")]
#[path = "../offline/invariants.rs"]
mod invariants;

libfuzzer_sys::fuzz_target!(|text: &str| invariants::import(text));
