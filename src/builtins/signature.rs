//! Parameters, and how the types of a call follow from them.

use smallvec::SmallVec;

use super::Builtin;
use crate::diagnostic::Diagnostic;
use crate::value::{Semantics, Type, Value};

pub(crate) struct Param {
    pub(crate) name: &'static str,
    pub(crate) accepts: Accepts,
    /// Whether a null argument reaches the function, instead of making the call null.
    pub(crate) nullable: bool,
    pub(crate) optional: bool,
    /// What an optional argument is when it is left out.
    pub(crate) default: Option<i64>,
    /// The Strings that it takes, if those can be listed.
    pub(crate) choices: fn() -> Vec<String>,
}

#[derive(Clone, Copy)]
pub(crate) enum Accepts {
    /// This type, or one that widens to it.
    Fixed(Type),
    /// Any type that passes the test, as it is. The text describes those types.
    Each(&'static str, fn(Type) -> bool),
    /// Any type that passes the test. All the `Shared` arguments of a call widen to one type.
    Shared(&'static str, fn(Type) -> bool),
    /// A List whose items pass the test, and widen along with the `Shared` arguments.
    ListOf(&'static str, fn(Type) -> bool),
    /// A constant of this type, which the function checks and puts in its usual form.
    Literal(Type, fn(&Value) -> Result<Value, Diagnostic>),
}

impl Accepts {
    pub(super) const STRING: Self = Self::Fixed(Type::STRING);
    pub(super) const DOUBLE: Self = Self::Fixed(Type::DOUBLE);
    pub(super) const DATETIME: Self = Self::Fixed(Type::DATETIME);
    pub(super) const INT: Self = Self::Each("Int", Type::is_integer);
    pub(super) const NUMBER: Self = Self::Shared("Number", Type::is_number);

    pub(crate) fn describe(self) -> &'static str {
        match self {
            Self::Fixed(ty) | Self::Literal(ty, _) => ty.scalar_name(),
            Self::Each(description, _)
            | Self::Shared(description, _)
            | Self::ListOf(description, _) => description,
        }
    }
}

impl Param {
    pub(super) const fn new(name: &'static str, accepts: Accepts) -> Self {
        Self {
            name,
            accepts,
            nullable: false,
            optional: false,
            default: None,
            choices: Vec::new,
        }
    }

    pub(super) const fn nullable(mut self) -> Self {
        self.nullable = true;
        self
    }

    pub(super) const fn among(mut self, choices: fn() -> Vec<String>) -> Self {
        self.choices = choices;
        self
    }

    /// How a signature shows it.
    pub(crate) fn label(&self) -> String {
        let mark = if self.nullable { "?" } else { "" };
        format!("{}{mark}: {}", self.name, self.accepts.describe())
    }

    pub(super) const fn optional(mut self) -> Self {
        self.optional = true;
        self
    }

    pub(crate) fn default_type(&self) -> Type {
        match self.accepts {
            Accepts::Literal(ty, _) => ty,
            _ => Type::INT32,
        }
    }

    pub(super) const fn or_zero(mut self) -> Self {
        self.default = Some(0);
        self.optional()
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Returns {
    Fixed(Type),
    /// The type of the `Shared` arguments.
    Shared,
    /// The same, for a result that can overflow it: portable semantics makes an integer an Int64.
    Growing,
    /// A List of the shared type.
    List,
    /// The Decimal whose scale is the second argument.
    Scaled,
    /// Int64 for integers, a wider Decimal for Decimals, and Double for Doubles.
    Total,
}

/// An argument, by position, that does not fit.
pub(crate) enum Mismatch {
    /// Its parameter does not take its type.
    Type(usize),
    /// It is a bare `null`, and its parameter is not nullable.
    Null(usize),
    /// It shares no type with the earlier arguments, which have this one.
    Unshared(usize, Type),
}

/// The types that a call's arguments must be widened to, and the type of its result.
pub(crate) struct Resolved {
    pub(crate) arguments: SmallVec<[Type; 8]>,
    pub(crate) result: Type,
}

impl Builtin {
    /// The parameter of the argument at `index`, in a call with a valid count.
    pub(crate) fn param(&self, index: usize) -> &Param {
        &self.params[index.min(self.params.len() - 1)]
    }

    pub(crate) fn takes_count(&self, count: usize) -> bool {
        let required = self.params.iter().filter(|param| !param.optional).count();
        count >= required && (self.variadic || count <= self.params.len())
    }

    pub(crate) fn resolve(
        &self,
        types: &[Type],
        semantics: Semantics,
    ) -> Result<Resolved, Mismatch> {
        let mut shared = Type::NULL;
        for (index, &ty) in types.iter().enumerate() {
            let param = self.param(index);
            let fits = match param.accepts {
                _ if ty == Type::NULL && !param.nullable => return Err(Mismatch::Null(index)),
                _ if ty == Type::NULL => true,
                Accepts::Fixed(wanted) | Accepts::Literal(wanted, _) => ty.widens_to(wanted),
                Accepts::Each(_, test) | Accepts::Shared(_, test) => test(ty),
                Accepts::ListOf(_, test) => ty.item().is_some_and(test),
            };
            if !fits {
                return Err(Mismatch::Type(index));
            }
            let own = match param.accepts {
                Accepts::Shared(..) => ty,
                Accepts::ListOf(..) => ty.scalar(),
                _ => continue,
            };
            shared = shared
                .common(own)
                .ok_or(Mismatch::Unshared(index, shared))?;
        }
        if matches!(self.returns, Returns::Growing)
            && semantics == Semantics::Portable
            && shared.is_integer()
        {
            shared = Type::INT64;
        }
        let widened = |index, ty| match self.param(index).accepts {
            Accepts::Fixed(wanted) | Accepts::Literal(wanted, _) => wanted,
            Accepts::Each(..) => ty,
            Accepts::Shared(..) => shared,
            Accepts::ListOf(..) => shared.list(),
        };
        let mut arguments = SmallVec::from_slice(types);
        for (index, ty) in arguments.iter_mut().enumerate() {
            *ty = widened(index, *ty);
        }
        Ok(Resolved {
            arguments,
            result: match self.returns {
                Returns::Fixed(ty) => ty,
                Returns::List => shared.list(),
                // The checker knows the scale.
                Returns::Scaled => Type::NULL,
                Returns::Total if shared.is_integer() => Type::INT64,
                Returns::Total if shared.is_decimal() => super::sum_type(shared),
                Returns::Shared | Returns::Growing | Returns::Total => shared,
            },
        })
    }

    /// The signature as the manual writes it: `string.substring(s: String, start: Int[, end: Int])`.
    pub(crate) fn signature(&self) -> String {
        let mut text = format!("{}(", self.name);
        for (index, param) in self.params.iter().enumerate() {
            let comma = if index == 0 { "" } else { ", " };
            let entry = format!("{comma}{}", param.label());
            text += &if param.optional {
                format!("[{entry}]")
            } else {
                entry
            };
        }
        text + if self.variadic { ", ...)" } else { ")" }
    }
}
