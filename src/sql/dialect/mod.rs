//! A dialect: the tables that the build script makes from its file in `dialects/`.

mod kinds;
mod quoting;
mod settings;

use std::fmt;
use std::str::FromStr;

use super::Placeholder;
use crate::builtins::{Behaviour, Builtin, operator};
use crate::diagnostic::{Code, Diagnostic, Error, did_you_mean};
use crate::model::Storage;
use crate::plan::Abilities;
use crate::syntax::Comparison;
use crate::value::{Range, Type};
pub(in crate::sql) use kinds::Kinds;
pub(in crate::sql) use settings::{DecimalForm, Settings};

include!(concat!(env!("OUT_DIR"), "/dialects.rs"));

/// The SQL of one engine. It parses from, and prints as, a name such as `postgres`.
#[derive(Clone, Copy)]
pub struct Dialect(pub(in crate::sql) &'static Definition);

impl Dialect {
    /// Every dialect, in the order of their names.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        DIALECTS.iter().map(Self)
    }

    /// Its name, such as `postgres`.
    pub fn name(self) -> &'static str {
        self.0.family[0]
    }

    /// Its name, then those of the dialects that it extends.
    #[cfg(any(feature = "db", feature = "sqlparser"))]
    pub(crate) fn family(self) -> &'static [&'static str] {
        self.0.family
    }

    /// Whether a result column of this type loses digits unless it is compiled for uelc's own driver.
    pub(crate) fn needs_exact_output(self, ty: Type) -> bool {
        self.0.settings.scaled_decimals && super::expression::decimal::needs_text(ty)
    }

    pub(crate) fn abilities(self) -> Abilities {
        let settings = &self.0.settings;
        Abilities {
            family: self.0.family,
            semi_joins: settings.semi_joins,
            semi_joins_beside_windows: settings.semi_joins_beside_windows,
            nests_joins: settings.nests_joins,
            plain_subqueries: settings.plain_subqueries,
            searches_tables: settings.searches_tables,
            correlates_text: settings.correlates_text,
            mixes_collations: settings.mixes_collations,
            sorts_nulls_last: settings.sorts_nulls_last,
            converts_decimals: settings.scaled_decimals,
            converts_moments: settings.text_dates,
        }
    }

    /// The kind that its engine takes from uelc's own driver.
    pub(crate) fn placeholder(self) -> Placeholder {
        match self.0.settings.numbers_placeholders {
            true => Placeholder::Numeric,
            false => Placeholder::Qmark,
        }
    }

    /// What the engine does, as the end of a sentence that starts with its name.
    pub(crate) fn describe(self, behaviour: Behaviour) -> Option<&'static str> {
        lookup(self.0.behaviours, behaviour.key())
    }
}

impl PartialEq for Dialect {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl Eq for Dialect {}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for Dialect {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        Self::all()
            .find(|dialect| dialect.name().eq_ignore_ascii_case(name))
            .ok_or_else(|| {
                Diagnostic::new(Code::Usage, format!("unknown dialect `{name}`"))
                    .with_optional_help(did_you_mean(name, Self::all().map(Self::name)))
                    .into()
            })
    }
}

type Table = &'static [(&'static str, &'static str)];

pub(in crate::sql) fn lookup(table: Table, key: &str) -> Option<&'static str> {
    table
        .iter()
        .find(|(known, _)| *known == key)
        .map(|(_, value)| *value)
}

pub(in crate::sql) struct Definition {
    /// Its name, then those of the dialects that it extends.
    pub(in crate::sql) family: &'static [&'static str],
    pub(in crate::sql) settings: Settings,
    pub(in crate::sql) types: Table,
    pub(in crate::sql) date_fields: Table,
    behaviours: Table,
    /// By operation.
    rules: &'static [&'static [Rule]],
}

impl Definition {
    pub(in crate::sql) fn rules(&self, operation: Operation) -> &'static [Rule] {
        self.rules[operation.0]
    }
}

/// A step, helper or function of the dialect files.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Operation(usize);

impl Operation {
    pub(in crate::sql) fn of(builtin: &Builtin) -> Option<Self> {
        function_index(builtin.name).map(Self)
    }

    pub(in crate::sql) fn name(self) -> &'static str {
        OPERATIONS[self.0].0
    }

    pub(in crate::sql) fn gives(self) -> Gives {
        OPERATIONS[self.0].1
    }
}

impl Comparison {
    pub(in crate::sql) fn step(self) -> Operation {
        match self {
            Self::Equal => step::EQUAL,
            Self::NotEqual => step::NOT_EQUAL,
            Self::Less => step::LESS,
            Self::LessOrEqual => step::LESS_OR_EQUAL,
            Self::Greater => step::GREATER,
            Self::GreaterOrEqual => step::GREATER_OR_EQUAL,
        }
    }
}

/// The type of what a step or helper gives.
#[derive(Clone, Copy)]
pub(in crate::sql) enum Gives {
    /// That of its first operand. An integer is as wide as the widest operand.
    First,
    /// That of its first operand, and no wider.
    Kept,
    /// That of the function that it helps to compute.
    Result,
    /// That of its first operand's items.
    Item,
    Type(Type),
    /// An integer in this range.
    Range(Range),
}

pub(in crate::sql) struct Rule {
    /// Its first operand must be of one of these kinds, which rules most rules out at a glance.
    pub(in crate::sql) first: Kinds,
    /// It applies if all of these hold.
    pub(in crate::sql) when: &'static [Condition],
    /// Its value is null unless all of these are true.
    pub(in crate::sql) only: &'static [Slot],
    pub(in crate::sql) body: Body,
    /// The position of the operand that repeats.
    pub(in crate::sql) variadic: Option<usize>,
    /// Whether it has a body and no more: no guards, and none of the remarks below.
    pub(in crate::sql) is_plain: bool,
    /// Whether some rows may fail the query.
    pub(in crate::sql) fails: bool,
    /// Whether the last digits may be the engine's own.
    pub(in crate::sql) inexact: bool,
    pub(in crate::sql) warning: Option<&'static str>,
    pub(in crate::sql) help: &'static str,
}

pub(in crate::sql) enum Body {
    Template(Template),
    /// The value of a slot, with that value's precedence.
    Same(Slot),
    /// A compile error, as the end of a sentence that starts with the dialect's name.
    Refuse(&'static str),
}

pub(in crate::sql) struct Template {
    pub(in crate::sql) level: Level,
    pub(in crate::sql) fills: &'static [Fill],
    pub(in crate::sql) tail: &'static str,
    /// The parser stack that its own text takes.
    pub(in crate::sql) stack: u32,
    pub(in crate::sql) has_subquery: bool,
}

/// A slot of a template, with the text before it.
pub(in crate::sql) struct Fill {
    pub(in crate::sql) before: &'static str,
    pub(in crate::sql) slot: Slot,
    /// What binds more loosely than this is bracketed.
    pub(in crate::sql) needs: Level,
    /// For a slot that names the repeating operand, the text between its values.
    pub(in crate::sql) join: Option<&'static str>,
    /// How much deeper than the template its value lies: in the parser's stack, and in the tree.
    pub(in crate::sql) stack: u32,
    pub(in crate::sql) height: u32,
}

/// How tightly a piece of SQL binds, loosest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::sql) enum Level {
    Any,
    Or,
    And,
    Not,
    Compare,
    Concat,
    Sum,
    Product,
    Unary,
    Collate,
    Atom,
}

/// An expression over a rule's operands, with portable UEL's meaning.
pub(in crate::sql) enum Slot {
    Operand(usize),
    Null,
    Int(i64),
    Double(f64),
    Text(&'static str),
    Operator(&'static Builtin, &'static [Slot]),
    Compare(Comparison, &'static [Slot]),
    Or(&'static [Slot]),
    Function(&'static str, &'static [Slot]),
    Helper(Operation, &'static [Slot]),
    Intrinsic(Intrinsic, &'static [Slot]),
}

/// What `$name` gives in a slot.
#[derive(Clone, Copy)]
pub(in crate::sql) enum Intrinsic {
    Bare,
    Stored,
    Type,
    TypeNamed,
    Min,
    Max,
    True,
    False,
    Blanks,
    Zero,
    Found,
    Same,
    Word,
    Keyword,
    Size,
    Millis,
    TenTo,
    TenthTo,
    Power,
    Precision,
    Scale,
    Form,
    Widened,
    Regex,
    Extraction,
    Wildcards,
    JsonAt,
    JsonText,
    Spellings,
    Hex,
    Format,
    Over,
}

pub(in crate::sql) struct Condition {
    /// The operand that it is about, or `None` for the result and its place.
    pub(in crate::sql) operand: Option<usize>,
    /// Its tests of a type or a storage, and then its others.
    pub(in crate::sql) kinds: Kinds,
    pub(in crate::sql) any: &'static [Test],
    /// Whether one of the tests must pass, or none.
    pub(in crate::sql) holds: bool,
}

/// A word of a rule's `when` that is no type or storage.
#[derive(Clone, Copy)]
#[expect(
    clippy::enum_variant_names,
    reason = "the variants are spelt as the dialect files are"
)]
pub(in crate::sql) enum Test {
    Native,
    Portable,
    Test,
    Exposed,
    Overflows,
    Lazy,

    Given,
    Nullable,
    Null,
    Constant,
    Varying,
    Fixed,
    Column,
    Exact,
    Collated,
    Lenient,
    Bound,
    Nan,
    Infinite,
    Subquery,
    Table,
    Lengthy,
    Fallible,
    Wide,
    Slim,
    Brief,
    Long,
    Vast,
    Whole,
    Zero,
    Nonzero,
    Positive,
    Natural,
    Negative,
    Small,
    MinusOne,
    Filled,
    Short,
    Punctuation,
    Plain,
    Simple,
    Solid,
    Epoch,
    IsInt(i64),
    IsText(&'static str),
}
