//! The words that a dialect file may use. The manual's reference is written from these.

/// Tests of where a value stands.
pub const CONTEXT_TESTS: &[(&str, &str)] = &[
    ("native", "The semantics is native."),
    ("portable", "The semantics is portable."),
    ("test", "It only matters whether the result is true."),
    (
        "exposed",
        "The result may be a part of a WHERE clause that an index can serve.",
    ),
    (
        "overflows",
        "An integer result may need more than 64 bits, or a Decimal more than 38 digits.",
    ),
    ("lazy", "Some rows may not reach it."),
];

pub const OPERAND_TESTS: &[(&str, &str)] = &[
    ("given", "It is there, though it is optional or repeats."),
    ("nullable", "It may be null."),
    ("null", "It is the constant null."),
    ("constant", "It is a constant."),
    ("varying", "It is no constant."),
    ("fixed", "It is the same on every row."),
    ("column", "It only reads a column."),
    ("exact", "It ends with a collation."),
    (
        "collated",
        "It is a String that may carry the code-point collation from one of its parts.",
    ),
    (
        "lenient",
        "It is a String that may carry a column's collation, under which different texts may be equal.",
    ),
    ("nan", "It may be NaN, or hold one."),
    ("infinite", "It may be infinite, or hold an infinity."),
    ("subquery", "It holds a subquery."),
    ("table", "It holds a subquery over a table."),
    ("bound", "It holds a value that a driver binds."),
    ("lengthy", "Its SQL is too long to be worth writing again."),
    ("fallible", "It may fail the query on some row."),
    (
        "wide",
        "It is an integer of 64 bits, on an engine whose integers have widths.",
    ),
    ("slim", "It is an integer of fewer bits there."),
    ("brief", "Its type has at most 15 digits."),
    ("long", "Its type has 19 digits or more."),
    ("vast", "It is a Decimal of more than 34 digits."),
    ("whole", "It has no fraction."),
    ("zero", "It is the constant 0."),
    ("nonzero", "It is never 0."),
    ("positive", "It is above 0."),
    ("natural", "It is at least 0."),
    ("negative", "It is below 0."),
    ("small", "It is below 2^30 in size."),
    ("minus-one", "It may be -1."),
    ("filled", "It is a constant String that is not empty."),
    ("short", "It is a constant String of one character or none."),
    (
        "punctuation",
        "It is a constant String of only spaces and marks that JSON does not escape.",
    ),
    (
        "plain",
        "It is a constant String that stands for itself in a pattern of LIKE.",
    ),
    ("simple", "It is a pattern of only plain text and `.*`."),
    (
        "solid",
        "It is a pattern that never extracts an empty text.",
    ),
    ("epoch", "It is the first moment of 1970."),
];

/// The pairs of tests that never both pass.
pub const OPPOSITES: &[[&str; 2]] = &[
    ["native", "portable"],
    ["constant", "varying"],
    ["constant", "column"],
    ["wide", "slim"],
    ["brief", "long"],
    ["zero", "nonzero"],
    ["positive", "negative"],
    ["natural", "negative"],
];

/// A list is a `List`, and of the type of its items too. `Int` is any integer.
pub const TYPES: &[&str] = &[
    "List", "Int", "Int16", "Int32", "Int64", "Decimal", "Double", "String", "Bool", "DateTime",
];

pub const STORAGES: &[&str] = &[
    "double",
    "decimal",
    "float4",
    "ieee",
    "unsigned",
    "integer",
    "timestamp",
    "date",
    "zoned",
    "epoch-seconds",
    "epoch-millis",
    "text",
    "binary",
    "cast",
    "money",
    "char",
    "latin1",
    "utf8mb3",
    "uuid",
    "hex",
    "seconds",
    "epoch-micros",
    "mixed",
    "padded",
    "json",
    "narrow",
];

/// The only values of the operands that have these names.
pub const VALUES: &[(&str, &[&str])] = &[
    (
        "unit",
        &[
            "year",
            "quarter",
            "month",
            "week",
            "day",
            "hour",
            "minute",
            "second",
            "millisecond",
            "microsecond",
        ],
    ),
    ("way", &["nearest", "down", "up", "in"]),
];

/// The letters of `datetime.format`.
pub const DATE_FIELDS: &str = "YmdHMSjBbAa";

/// The slots of each setting that is a template, the one that it must have first.
pub const SETTING_SLOTS: &[(&str, &[&str])] = &[
    ("limit", &["rows"]),
    ("offset", &["rows"]),
    (
        "install_view",
        &["query", "schema", "view", "view_text", "rights", "tag"],
    ),
];

pub const INTRINSICS: &[(&str, &str)] = &[
    (
        "bare(x)",
        "The plainest SQL for `x`, where its neighbours settle its type.",
    ),
    (
        "stored(x)",
        "The column that `x` reads, as the database holds it.",
    ),
    (
        "type(x?)",
        "The name of the type of `x`, or else of the result.",
    ),
    (
        "type_named(name)",
        "The engine's name for the UEL type with this name.",
    ),
    ("min()", "The least integer of the result's type."),
    ("max()", "The greatest integer of the result's type."),
    ("true()", "The constant true."),
    ("false()", "The constant false."),
    ("zero()", "0, of the result's type."),
    ("blanks()", "The characters that `string.trim` removes."),
    (
        "found(item, x)",
        "Whether an item equals `x`, which is not null.",
    ),
    ("same(item, x)", "The same, where null equals null."),
    ("word(x)", "A constant's text, without quotes."),
    ("keyword(x)", "The same in capitals."),
    ("size(unit)", "The months or the milliseconds in a unit."),
    ("millis(t)", "The milliseconds from 1970 to a moment."),
    ("ten_to(n)", "Ten to the size of `n`, as a number."),
    (
        "tenth_to(n)",
        "A tenth to the power `n`, as a decimal literal.",
    ),
    ("power(n)", "Ten to the power `n`, as a decimal literal."),
    ("precision(x)", "The digits of the type of `x`."),
    (
        "scale(x?)",
        "Those of them that follow the point, or else those of the result.",
    ),
    (
        "form()",
        "The name of the result's entry among the `decimal_forms`.",
    ),
    (
        "widened(x)",
        "`x` as the type of the result, or of its items.",
    ),
    ("regex(pattern)", "A pattern in the engine's own syntax."),
    (
        "extraction(pattern, before?, after?)",
        "The same with one capturing group, between two texts in which `.` is any character.",
    ),
    (
        "wildcards(pattern, any)",
        "A `simple` pattern for LIKE, with `any` for any text.",
    ),
    (
        "json_at(doc, path)",
        "The JSON at a path, from `json_root` and the steps after it.",
    ),
    ("json_text(s)", "A constant as a JSON string."),
    (
        "spellings(s)",
        "A Perl pattern for every way in which JSON can write a constant.",
    ),
    ("hex(s)", "A constant's UTF-8 in hexadecimal."),
    (
        "format(d, pattern)",
        "`datetime.format`, from `format_moment` and `date_name`.",
    ),
    (
        "over()",
        "The OVER clause with a space before it, if the function in hand is a window.",
    ),
];

/// The tables of the reference.
pub fn reference() -> String {
    let table = |heading: &str, mark: &str, rows: &[(&str, &str)]| {
        let rows = (rows.iter()).map(|(word, meaning)| format!("| `{mark}{word}` | {meaning} |\n"));
        format!(
            "\n## {heading}\n\n| Word | Meaning |\n|---|---|\n{}",
            rows.collect::<String>()
        )
    };
    let words = |words: &[&str]| format!("`{}`", words.join("`, `"));
    table("Tests of the context", "", CONTEXT_TESTS)
        + &table("Tests of an operand", "x:", OPERAND_TESTS)
        + &format!(
            "\nA type is a test too, of an operand or of `result`: {}. A list is a `List`, and of its items' type.\n\n\
             `x~STORAGE` takes {}. `cast` passes for every storage that is read by a cast.\n",
            words(TYPES),
            words(STORAGES)
        )
        + &table("Intrinsics", "$", INTRINSICS)
}
