//! What only Spark needs: plans that distribute, and refusals that point to `query`.

use uelc::{Model, Options, Query, Type};

use crate::harness::Engine;
use crate::{Needs, Test, read};

pub const TESTS: &[Test] = &[(
    "spark::joins_are_hashed_or_merged",
    Needs::Spark,
    joins_are_hashed_or_merged,
)];

fn joins_are_hashed_or_merged(engine: &Engine) {
    for fixture in ["shop", "calls"] {
        let mut sandbox = engine.sandbox();
        sandbox.script(&read(&format!("fixtures/{fixture}/rows.sql")));
        let model = Model::from_json(&read(&format!("fixtures/{fixture}/model.json"))).unwrap();
        let mut joins = 0;
        for entity in model.entities() {
            let statement = model
                .query(
                    &Query::new(),
                    engine.dialect,
                    &Options::new().entity(entity),
                )
                .unwrap();
            let rows = sandbox
                .select_unparsed(&format!("EXPLAIN {}", statement.sql()), &[Type::STRING])
                .unwrap();
            let plan = rows[0][0].to_string();
            assert!(
                !plan.contains("Cartesian") && !plan.contains("NestedLoop"),
                "{plan}"
            );
            joins += plan.matches("Join").count();
        }
        assert!(joins > 0);
    }
}
