//! Every diagnostic code. A code keeps its meaning in every release.

use super::Severity;

macro_rules! codes {
    ($($variant:ident = $name:literal, $meaning:literal;)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub(crate) enum Code {
            $(#[doc = $meaning] $variant,)*
        }

        impl Code {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant,)*];

            pub(crate) fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            pub(crate) fn meaning(self) -> &'static str {
                match self {
                    $(Self::$variant => $meaning,)*
                }
            }
        }
    };
}

codes! {
    Limit = "E0001", "An expression, a model or the SQL is past a limit of size or nesting.";
    Encoding = "E0002", "The text is neither UTF-8 nor UTF-16.";

    Syntax = "E0101", "A token is missing or out of place.";
    BadNumber = "E0102", "A number is malformed or outside its type's range.";
    BadString = "E0103", "A string is not closed, or holds an unknown escape or NUL.";
    ForeignSyntax = "E0104", "Another language's spelling, such as `=`, `and` or single quotes.";
    UnquotedName = "E0105", "A name with spaces or letters beyond ASCII stands outside `$\"...\"`.";

    UnknownName = "E0201", "No attribute, relationship, parameter or declared aggregate has this name.";
    UnknownFunction = "E0202", "No function or type has this name.";
    TypeMismatch = "E0203", "An operand or argument has the wrong type.";
    ArgumentCount = "E0204", "A call has too few or too many arguments.";
    BadArgument = "E0205", "A unit, pattern, date or other literal argument is not valid, or not a literal.";
    Untyped = "E0206", "A bare `null` or `[]` stands where it has no type.";
    BadPath = "E0207", "A to-many path stands outside an aggregate, or a path does not end in an attribute.";
    DoubleCount = "E0208", "An aggregate follows two to-many paths, so it would count rows twice.";
    MisplacedAggregate = "E0209", "An aggregate is nested in another, or has no rows to range over.";
    NotGrouped = "E0210", "A summary query uses a value that is neither grouped nor aggregated.";
    BadWindow = "E0211", "A window stands where it cannot, lacks its order, or has a frame that is not valid.";
    BadMeasure = "E0212", "A measure aggregates nothing, or `filter`, `total` or `earlier` cannot apply to it.";
    NeedsKey = "E0213", "Rows must each be counted once, but their entity declares no key.";

    BadJson = "E0301", "The model is not valid JSON.";
    BadField = "E0302", "A key of the model is unknown, repeated or missing, or has a wrong value.";
    Version = "E0303", "The model's `version` is not one that this release reads.";
    DuplicateName = "E0304", "Two things have one name, or names that an engine cannot tell apart.";
    Cycle = "E0305", "Derived attributes, or the `where`s of entities, depend on each other in a circle.";
    DeclaredType = "E0306", "A derived attribute's `type` is not the type of its expression.";
    BadRelationship = "E0307", "A relationship's `on` is not valid, or a to-one relationship reaches no key.";

    Unsupported = "E0401", "The engine cannot compute this.";
    UnfitName = "E0402", "The engine cannot hold the name of a view or of its column.";
    Unparsable = "E0403", "sqlparser cannot parse the generated SQL.";
    Drift = "E0404", "The database lacks a table or column of the model, holds it as another type, or refuses its SQL.";
    DataBreaksModel = "E0405", "The data has a key that repeats, a null where none is allowed, or a value that is not of its type.";

    Usage = "E0501", "A dialect, entity, option or URL is unknown, malformed or missing.";
    BadValue = "E0502", "A given value is missing, or is not of its attribute's or parameter's type.";
    OutOfRange = "E0503", "The value overflows Int64, Decimal or Double, or is a date outside the years 1000 to 9999.";
    TestFailed = "E0504", "A derived attribute does not have the value that its test expects.";

    Connection = "E0601", "The database cannot be reached or opened.";
    Rejected = "E0602", "The database refused the statement, or failed while running it.";
    BadData = "E0603", "The database returned a value that is not of the declared type.";
    File = "E0604", "A file cannot be read or written.";
    Stopped = "E0605", "The query was cancelled, or took longer than it was allowed to.";

    Untranslatable = "E0701", "A part of an imported rule has no faithful translation.";

    Internal = "E0901", "uelc itself has failed. The Python package reports that as an error.";

    ZeroDivisor = "W0101", "The divisor is a constant zero, so the value is always null.";
    ConstantOutOfRange = "W0102", "A constant part overflows wherever it is reached.";
    TruncatedQuotient = "W0103", "An integer division, which drops its fraction, flows into a Double or a Decimal.";
    NullableCondition = "W0104", "A ternary's condition may be null, which takes the second arm.";
    NullableConcat = "W0105", "An operand of string `+` may be null, which makes the whole null.";
    Approximation = "W0106", "A Double that was computed from a Decimal is rounded, or tested for equality.";
    ProductIsDouble = "W0107", "A product of Decimals has more than 30 digits after the point, so it is a Double.";
    RepeatedTerms = "W0108", "A `sum` adds a value from beyond a to-one step once for each row that reaches it.";
    ConstantKey = "W0109", "A whole number in a group's key or a sort key is a constant, and no column's position.";
    SpeltAsKey = "W0110", "An aggregate in a summary is spelt as one of its keys, so it is that key and no value of the group's rows.";
    ConvertedTwice = "W0111", "`datetime.inZone` is given a wall clock, or `datetime.fromZone` a moment in UTC.";
    ConvertedDate = "W0112", "`datetime.inZone` is given a date, which it takes for midnight in UTC.";
    WallClockDiff = "W0113", "`datetime.diff` counts hours or less between wall clocks, which skip and repeat.";
    ShiftedBeforeZone = "W0114", "`earlier` moves a moment in UTC, but the groups or the filter go by its wall clock.";
    ShiftedApart = "W0115", "`earlier` moves a derived time, but a key or the filter reads the time that it comes from, which stays.";
    ClocksCompared = "W0116", "A wall clock is compared with a moment in UTC.";

    NoKey = "W0201", "A to-one relationship reaches an entity that declares no key.";
    Unset = "W0202", "An attribute that was given no value is taken as null.";
    Untied = "W0203", "A tie between rows could change a value, and their entity declares no key to break it.";

    EngineDiffers = "W0301", "The engine cannot compute this as the others do.";
    TooDeep = "W0302", "The SQL is deeper than the engine is known to run.";
    NameChanged = "W0303", "A result column's name is changed in the SQL to fit the engine.";
    Correlated = "W0304", "An aggregate runs once for each row, because the entity declares no key.";
    DialectsDiffer = "W0305", "Under native semantics, an attribute's value can differ between the dialects checked.";

    LeftOut = "W0401", "`init` left out a table, column or foreign key that it cannot map.";
    LooseColumn = "W0402", "A column may hold what its attribute says it cannot: nulls, wider integers, values that need a cast, or a key that repeats.";
    FromData = "W0403", "`init` took a column's type from its data, or departed from the type that it declares.";
    BypassesPolicy = "W0404", "A view runs with its owner's rights, and so shows rows that a policy hides from its reader.";
    LooksSecret = "W0405", "`init` found a column that looks like a password or a token, and that any query could read.";
    Guessed = "W0406", "A CSV file is read by a guess, or some of its lines are left out.";
    Unmatched = "W0407", "After an update from its database, a part of the model needs a decision: the database lacks it, it does not fit, or it is new and has no row filter.";
}

impl Code {
    pub(crate) fn severity(self) -> Severity {
        if self.name().starts_with('W') {
            Severity::Warning
        } else {
            Severity::Error
        }
    }
}
