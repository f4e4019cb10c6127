//! The registry: one entry for each function, cast and operator, with its signature, doc line,
//! examples and portable value. This layer knows nothing of SQL.

mod arguments;
mod behaviour;
mod bit;
mod cast;
mod conduct;
mod date_format;
mod datetime;
mod exact;
mod facts;
mod json;
mod json_path;
pub(crate) mod list;
mod math;
mod null;
mod number;
mod op;
pub(crate) mod operator;
mod pattern;
mod reduce;
#[cfg(test)]
mod reference;
mod signature;
mod string;
mod summaries;
mod window;

pub(crate) use arguments::{Arguments, Fault, Outcome};
pub(crate) use behaviour::{Behaviour, Behaviours};
pub(crate) use conduct::{Failure, Field, Form, Nan};
pub(crate) use date_format::{DatePiece, parse_date_format};
pub(crate) use datetime::{
    DAY_OF_MONTH, IN_ZONE, MOVE, Period, TRUNCATE, Unit, check_unit, check_zone, tells_days_apart,
    unit_names,
};
pub(crate) use exact::{
    Decision, Exact, LARGEST_PRODUCT_SCALE, SUM_DIGITS, rounded_quotient_type, rounded_type,
    sum_type,
};
pub(crate) use facts::{Facts, Inferred, Operand, TimeKind};
pub(crate) use json_path::{JsonStep, parse_json_path};
pub(crate) use number::{ABS, SIGN, check_exact_digits, padding, power_of_ten};
pub(crate) use op::Op;
pub(crate) use pattern::{
    is_plain_text, is_solid, translate_extraction, translate_pattern, wildcards,
};
pub(crate) use reduce::Reducer;
pub(crate) use signature::{Accepts, Mismatch, Param, Resolved, Returns};
pub(crate) use summaries::SUMMARIES;
pub(crate) use window::WindowFunction;

use crate::value::{Type, Value};

/// A function, a cast or an operator with a fixed signature.
pub(crate) struct Builtin {
    pub(crate) name: &'static str,
    pub(crate) params: &'static [Param],
    /// Whether the last parameter repeats.
    pub(crate) variadic: bool,
    pub(crate) returns: Returns,
    pub(crate) exact: Exact,
    pub(crate) form: Form,
    pub(crate) failure: Failure,
    pub(crate) nan: Nan,
    /// One line for the function reference.
    pub(crate) doc: &'static str,
    /// Expressions and their portable values as JSON. The first shows in errors about a call.
    pub(crate) examples: &'static [(&'static str, &'static str)],
    /// The portable value. It is given a null only for a nullable parameter.
    pub(crate) value: fn(Arguments) -> Outcome,
    /// Narrows the facts of a call. By default it is null only if a non-nullable argument is.
    pub(crate) refine: fn(&[Operand], &mut Facts),
    /// The behaviours on which engines may differ, for these arguments.
    pub(crate) behaviours: fn(&[Operand]) -> Behaviours,
}

impl Builtin {
    const DEFAULT: Self = Self {
        name: "",
        params: &[],
        variadic: false,
        returns: Returns::Fixed(Type::NULL),
        exact: Exact::Widens,
        form: Form::Plain,
        failure: Failure::Possible,
        nan: Nan::Never,
        doc: "",
        examples: &[],
        value: |_| Ok(Value::Null),
        refine: |_, _| {},
        behaviours: |_| Behaviours::NONE,
    };
}

impl PartialEq for Builtin {
    fn eq(&self, other: &Self) -> bool {
        self.name == other.name
    }
}

impl std::fmt::Debug for Builtin {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name)
    }
}

/// The functions that an expression can call, under the headings of the function reference.
static SECTIONS: [(&str, &[Builtin]); 9] = [
    ("Nulls", null::FUNCTIONS),
    ("Casts", cast::FUNCTIONS),
    ("string", string::FUNCTIONS),
    ("number", number::FUNCTIONS),
    ("math", math::FUNCTIONS),
    ("datetime", datetime::FUNCTIONS),
    ("json", json::FUNCTIONS),
    ("list", list::FUNCTIONS),
    ("bit", bit::FUNCTIONS),
];

pub(crate) fn functions() -> impl Iterator<Item = &'static Builtin> + Clone {
    SECTIONS.iter().flat_map(|(_, functions)| *functions)
}

pub(crate) fn function(name: &str) -> Option<&'static Builtin> {
    let namespace = name.split_once('.').map(|(namespace, _)| namespace);
    (SECTIONS.iter())
        .filter(|(heading, _)| namespace.is_none_or(|namespace| namespace == *heading))
        .find_map(|(_, functions)| functions.iter().find(|function| function.name == name))
}

/// The `refine` of a function that has no value for some arguments.
fn partial(_: &[Operand], facts: &mut Facts) {
    facts.nullable = true;
}
