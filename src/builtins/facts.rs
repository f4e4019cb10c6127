//! What is known of an expression without seeing a row.

use super::{Behaviours, Fault};
use crate::value::{Range, Type, Value};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Facts {
    pub(crate) ty: Type,
    pub(crate) nullable: bool,
    /// The bounds of a number. For a Double, Int64's own bounds mean that there is none.
    pub(crate) range: Range,
    pub(crate) time: TimeKind,
}

/// What a DateTime stands for, as far as can be seen. Only warnings depend on it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum TimeKind {
    Unknown,
    Utc,
    WallClock,
    Date,
}

impl TimeKind {
    /// That of a value which is one of these, or is computed from them. Literals have no say.
    pub(super) fn shared(operands: &[Operand]) -> Self {
        let has_say = |own: &&Operand| {
            own.ty == Type::DATETIME && (own.constant.is_none() || own.time != Self::Unknown)
        };
        let kinds = operands.iter().filter(has_say).map(|own| own.time);
        (kinds.reduce(|a, b| if a == b { a } else { Self::Unknown })).unwrap_or(Self::Unknown)
    }
}

impl Facts {
    #[inline]
    pub(crate) fn new(ty: Type, nullable: bool) -> Self {
        Self {
            ty,
            nullable,
            range: Range::of_type(ty),
            time: TimeKind::Unknown,
        }
    }

    #[inline]
    pub(crate) fn of_constant(value: &Value, ty: Type) -> Self {
        let range = match value {
            Value::Int(value) => Range::new(*value, *value),
            Value::Null if ty.is_integer() => Range::new(0, 0),
            _ => Range::FULL,
        };
        Self {
            ty,
            nullable: value.is_null(),
            range,
            time: TimeKind::Unknown,
        }
    }

    /// These, for a value that is one of those with other facts.
    pub(crate) fn picked_from(self, values: Option<Self>) -> Self {
        let time = values
            .filter(|_| self.ty == Type::DATETIME)
            .map_or(self.time, |own| own.time);
        Self { time, ..self }
    }
}

/// An operand's facts, with its value if that is constant.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Operand<'a> {
    pub(crate) facts: Facts,
    pub(crate) constant: Option<&'a Value>,
}

impl std::ops::Deref for Operand<'_> {
    type Target = Facts;

    fn deref(&self) -> &Facts {
        &self.facts
    }
}

impl<'a> Operand<'a> {
    pub(crate) fn text(&self) -> Option<&'a str> {
        match self.constant {
            Some(Value::String(text)) => Some(text),
            _ => None,
        }
    }

    pub(crate) fn is_null(&self) -> bool {
        self.constant.is_some_and(Value::is_null)
    }

    /// The least and greatest values of a number.
    pub(crate) fn bounds(&self) -> (f64, f64) {
        match self.constant {
            Some(Value::Double(value)) => (*value, *value),
            Some(Value::Decimal(value)) => (value.to_double(), value.to_double()),
            _ => {
                let bound = |bound: i64| match bound {
                    i64::MIN => f64::NEG_INFINITY,
                    i64::MAX => f64::INFINITY,
                    _ => bound as f64,
                };
                (bound(self.range.min), bound(self.range.max))
            }
        }
    }

    pub(crate) fn is_zero(&self) -> bool {
        self.constant.is_some() && !self.is_null() && self.bounds() == (0.0, 0.0)
    }

    pub(crate) fn is_nonzero(&self) -> bool {
        let (least, greatest) = self.bounds();
        least > 0.0 || greatest < 0.0
    }
}

/// What follows for an operation from its operands.
#[derive(Debug)]
pub(crate) struct Inferred {
    pub(crate) facts: Facts,
    pub(crate) constant: Option<Value>,
    pub(crate) behaviours: Behaviours,
    /// Whether some operands make an integer result overflow its type.
    pub(crate) overflows: bool,
    /// Why constant operands give no value.
    pub(crate) fault: Option<Fault>,
}
