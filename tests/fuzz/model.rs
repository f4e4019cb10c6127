#![no_main]

#[allow(dead_code, reason = "each target uses one of the invariants")]
#[path = "../offline/invariants.rs"]
mod invariants;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| invariants::model(bytes));
