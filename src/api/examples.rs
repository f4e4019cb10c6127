//! The `tests` of derived attributes and measures.

use super::parameters::give;
use crate::builtins::{Behaviour, Behaviours};
use crate::check::{Definitions, Tree};
use crate::diagnostic::{Code, Diagnostic, Span};
use crate::eval::{RecordId, Records, Reference, Setting};
use crate::model::{AttributeId, Parameter, Schema, Test};
use crate::value::Value;

/// The row that a test is about, or the first of a measure's.
pub(super) const SUBJECT: RecordId = 0;
/// How far apart, for their size, two Doubles whose last digits are the engine's own may be.
const TOLERANCE: f64 = 1e-9;

/// A test with its values typed.
pub(super) struct Example {
    pub(super) id: AttributeId,
    pub(super) records: Records,
    /// The rows that it is about.
    pub(super) subjects: Vec<RecordId>,
    pub(super) parameters: Vec<Parameter>,
    expected: Value,
    /// Where `expect` stands.
    pub(super) span: Span,
    behaviours: Behaviours,
}

/// The tests of those attributes of some entities that have no fault, or why one is not valid.
pub(super) fn examples(
    schema: &Schema,
    definitions: &Definitions,
    entities: &[usize],
    parameters: &[Parameter],
) -> Vec<Result<Example, Diagnostic>> {
    let tested = schema
        .derived_attributes()
        .filter(|(id, derived)| !derived.tests.is_empty() && entities.contains(&id.entity()));
    let behaviours = std::cell::LazyCell::new(|| definitions.behaviours(schema));
    let example = |id: AttributeId, tree: &Tree, test: &Test| {
        let (mut records, mut parameters) = (Records::default(), parameters.to_vec());
        let subjects: Vec<_> = test
            .given
            .iter()
            .map(|_| records.add(id.entity()))
            .collect();
        for (&subject, row) in subjects.iter().zip(&test.given) {
            for (name, json, span) in row {
                let is_attribute = schema.entities[id.entity()].member(name).is_some();
                match name.strip_prefix('@').filter(|_| !is_attribute) {
                    Some(name) => give(&mut parameters, name, json),
                    None => records.give((schema, definitions), subject, name, json),
                }
                .map_err(|error| error.at(*span))?;
            }
        }
        if tree.needs_keys() {
            let message = "a test has no keys and no filter, which this measure needs";
            let error = Diagnostic::new(Code::BadMeasure, message).at(test.expect.1);
            return Err(error.with_help("test the measure inside its `earlier` or `total` instead"));
        }
        let ((json, span), ty) = (&test.expect, tree.facts().ty);
        let expected = Value::from_json(json, ty).ok_or_else(|| {
            let message = format!(
                "`{}` is {ty}, which {json} is not",
                schema.attribute(id).name
            );
            Diagnostic::new(Code::BadValue, message)
                .at(*span)
                .with_help(ty.json_form())
        })?;
        Ok(Example {
            id,
            records,
            subjects,
            parameters,
            expected,
            span: *span,
            behaviours: behaviours[&id],
        })
    };
    let tests =
        tested.filter_map(|(id, derived)| Some((id, definitions.tree(id)?, &derived.tests)));
    let examples =
        tests.flat_map(|(id, tree, tests)| tests.iter().map(move |test| (id, tree, test)));
    examples
        .map(|(id, tree, test)| {
            example(id, tree, test).map_err(|error: Diagnostic| error.within(&schema.source))
        })
        .collect()
}

/// Runs the tests in the evaluator.
pub(super) fn evaluate(
    schema: &Schema,
    definitions: &Definitions,
    entities: &[usize],
    Setting { now, parameters }: Setting,
) -> Vec<Diagnostic> {
    let run = |example: Example| {
        let parameters = &example.parameters;
        let setting = Setting { now, parameters };
        let mut reference = Reference::new(schema, definitions, &example.records, setting);
        let outcome = match schema.attribute(example.id).is_measure() {
            true => reference.measure(example.id, &example.subjects)?,
            false => reference.derived(example.id, SUBJECT),
        };
        match outcome {
            Ok(value) => example.judge(schema, &value, ""),
            Err(failure) => Some(
                (failure.diagnostic(schema, setting).unplaced())
                    .or_at(example.span, &schema.source),
            ),
        }
    };
    examples(schema, definitions, entities, parameters)
        .into_iter()
        .filter_map(|example| example.map_or_else(Some, run))
        .collect()
}

impl Example {
    /// The error, if this is not the expected value. `place` says where it was computed.
    pub(super) fn judge(&self, schema: &Schema, found: &Value, place: &str) -> Option<Diagnostic> {
        let name = &schema.attribute(self.id).name;
        (!agree(found, &self.expected, self.behaviours)).then(|| {
            let message = format!(
                "`{name}` is {}{place}, but its test expects {}",
                found.to_json(),
                self.expected.to_json()
            );
            Diagnostic::new(Code::TestFailed, message)
                .at(self.span)
                .within(&schema.source)
                .with_help(
                    "correct the expression or the test; an attribute that is not `given` is null",
                )
        })
    }
}

/// Whether two values of an expression with these behaviours count as the same.
pub(super) fn agree(a: &Value, b: &Value, behaviours: Behaviours) -> bool {
    match (a, b) {
        (Value::Double(a), Value::Double(b)) => {
            let is_near = (a - b).abs() <= TOLERANCE * a.abs().min(b.abs()).max(1e-3);
            a == b
                || (a.is_nan() && b.is_nan())
                || (behaviours.contains(Behaviour::LastDigits) && is_near)
        }
        (Value::List(a), Value::List(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| agree(a, b, behaviours))
        }
        _ => a == b,
    }
}
