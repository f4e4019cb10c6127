//! The least that a Rust process can cost.

fn main() {}
