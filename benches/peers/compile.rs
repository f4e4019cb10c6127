//! Text to Postgres SQL: uelc, with names and types resolved, beside polyglot-sql, which does neither.

mod cases;

use std::hint::black_box;

use criterion::{Criterion, criterion_group, criterion_main};
use polyglot_sql::{Dialect, DialectType};
use uelc::{Model, Options};

fn compile(criterion: &mut Criterion) {
    let cases = cases::load();
    // Each compiler's set-up is outside the timing.
    let model = Model::from_attributes("t", &cases.attributes).expect("the attributes are valid");
    let (postgres, options) = ("postgres".parse().expect("it is built in"), Options::new());
    let (from, to) = (Dialect::get(DialectType::DuckDB), Dialect::get(DialectType::PostgreSQL));
    for case in &cases.expressions {
        let mut group = criterion.benchmark_group(&case.name);
        group.bench_function("uelc", |b| b.iter(|| model.compile(black_box(&case.uel), postgres, &options).expect("it compiles")));
        let sql = format!("SELECT {}", case.sql);
        group.bench_function("polyglot-sql", |b| b.iter(|| from.transpile(black_box(&sql), &to).expect("it transpiles")));
    }
}

criterion_group!(benches, compile);
criterion_main!(benches);
