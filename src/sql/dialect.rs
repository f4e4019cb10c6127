//! A dialect: the tables that the build script makes from its file in `dialects/`.

use std::fmt;
use std::str::FromStr;

use crate::builtins::{Behaviour, Builtin, operator};
use crate::diagnostic::{Code, Diagnostic, Error, did_you_mean};
use crate::model::Storage;
use crate::syntax::Comparison;
use crate::value::{Range, Type};

include!(concat!(env!("OUT_DIR"), "/dialects.rs"));

/// The SQL of one engine. It parses from, and prints as, a name such as `postgres`.
#[derive(Clone, Copy)]
pub struct Dialect(pub(super) &'static Definition);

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
        self.0.settings.scaled_decimals && super::decimal::needs_text(ty)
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

pub(super) fn lookup(table: Table, key: &str) -> Option<&'static str> {
    table
        .iter()
        .find(|(known, _)| *known == key)
        .map(|(_, value)| *value)
}

pub(super) struct Definition {
    /// Its name, then those of the dialects that it extends.
    pub(super) family: &'static [&'static str],
    pub(super) settings: Settings,
    pub(super) types: Table,
    pub(super) date_fields: Table,
    behaviours: Table,
    /// By operation.
    rules: &'static [&'static [Rule]],
}

impl Definition {
    pub(super) fn rules(&self, operation: Operation) -> &'static [Rule] {
        self.rules[operation.0]
    }
}

/// dialects/standard.toml says what each means.
pub(super) struct Settings {
    pub(super) quote: char,
    pub(super) longest_name: usize,
    pub(super) longest_view_name: usize,
    pub(super) plain_names: bool,
    pub(super) folds_case: bool,
    pub(super) escape_prefix: &'static str,
    pub(super) special_characters: &'static str,
    pub(super) holds_nan: bool,
    pub(super) integer_overflow_wraps: bool,
    pub(super) simple_subqueries: bool,
    pub(super) mixes_collations: bool,
    pub(super) unicode_prefix: &'static str,
    pub(super) double_suffix: &'static str,
    pub(super) misreads_decimals: bool,
    pub(super) integer_widths: bool,
    pub(super) narrow_literals: bool,
    pub(super) dynamic_types: bool,
    pub(super) text_dates: bool,
    pub(super) json_lists: bool,
    pub(super) scaled_decimals: bool,
    pub(super) typed_decimals: bool,
    pub(super) decimal_digits: usize,
    pub(super) narrow_decimals: u8,
    pub(super) kept_scale: u8,
    pub(super) max_scale: u8,
    pub(super) rounding_pads: bool,
    pub(super) integer_overflow_fails: bool,
    pub(super) double_overflow_fails: bool,
    pub(super) short_circuits: bool,
    pub(super) sorts_nulls_last: bool,
    pub(super) regex_prefix: &'static str,
    pub(super) regex_end: &'static str,
    pub(super) fence: &'static str,
    pub(super) except: &'static str,
    pub(super) only: &'static str,
    pub(super) reader_rights: &'static str,
    pub(super) install_view: &'static [&'static str],
    pub(super) max_height: u32,
    pub(super) max_stack: u32,
    pub(super) max_subqueries: usize,
    pub(super) max_tables: usize,
    pub(super) max_columns: usize,
    pub(super) max_hiding_tables: usize,
}

/// A step, helper or function of the dialect files.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Operation(usize);

impl Operation {
    pub(super) fn of(builtin: &Builtin) -> Option<Self> {
        function_index(builtin.name).map(Self)
    }

    pub(super) fn name(self) -> &'static str {
        OPERATIONS[self.0].0
    }

    pub(super) fn gives(self) -> Gives {
        OPERATIONS[self.0].1
    }
}

impl Comparison {
    pub(super) fn step(self) -> Operation {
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
pub(super) enum Gives {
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

pub(super) struct Rule {
    /// It applies if all of these hold.
    pub(super) when: &'static [Condition],
    /// Its value is null unless all of these are true.
    pub(super) only: &'static [Slot],
    pub(super) body: Body,
    /// The position of the operand that repeats.
    pub(super) variadic: Option<usize>,
    /// Whether it has a body and no more: no guards, and none of the remarks below.
    pub(super) is_plain: bool,
    /// Whether some rows may fail the query.
    pub(super) fails: bool,
    /// Whether the last digits may be the engine's own.
    pub(super) inexact: bool,
    pub(super) warning: Option<&'static str>,
    pub(super) help: &'static str,
}

pub(super) enum Body {
    Template(Template),
    /// The value of a slot, with that value's precedence.
    Same(Slot),
    /// A compile error, as the end of a sentence that starts with the dialect's name.
    Refuse(&'static str),
}

pub(super) struct Template {
    pub(super) level: Level,
    pub(super) fills: &'static [Fill],
    pub(super) tail: &'static str,
    /// The parser stack that its own text takes.
    pub(super) stack: u32,
    pub(super) has_subquery: bool,
}

/// A slot of a template, with the text before it.
pub(super) struct Fill {
    pub(super) before: &'static str,
    pub(super) slot: Slot,
    /// What binds more loosely than this is bracketed.
    pub(super) needs: Level,
    /// For a slot that names the repeating operand, the text between its values.
    pub(super) join: Option<&'static str>,
    /// How much deeper than the template its value lies: in the parser's stack, and in the tree.
    pub(super) stack: u32,
    pub(super) height: u32,
}

/// How tightly a piece of SQL binds, loosest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Level {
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
pub(super) enum Slot {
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
pub(super) enum Intrinsic {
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
    Widened,
    Regex,
    Format,
}

pub(super) struct Condition {
    /// The operand that it is about, or `None` for the result and its place.
    pub(super) operand: Option<usize>,
    pub(super) any: &'static [Test],
    /// Whether one of the tests must pass, or none.
    pub(super) holds: bool,
}

/// A word of a rule's `when`.
#[derive(Clone, Copy)]
#[expect(
    clippy::enum_variant_names,
    reason = "the variants are spelt as the dialect files are"
)]
pub(super) enum Test {
    Native,
    Portable,
    Test,
    Exposed,
    Overflows,
    Lazy,

    Type(TypeKind),

    Given,
    Nullable,
    Null,
    Constant,
    Varying,
    Column,
    Exact,
    Collated,
    Lenient,
    Nan,
    Infinite,
    Subquery,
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
    Punctuation,
    Epoch,
    IsInt(i64),
    IsText(&'static str),
    Stored(Storage),
}

#[derive(Clone, Copy)]
pub(super) enum TypeKind {
    List,
    Int,
    Decimal,
    Of(Type),
}
