//! What fills the grammar's lower-case holes: literals and paths.

pub const LITERALS: &[(&str, &[&str])] = &[
    (
        "unit",
        &[
            r#""year""#,
            r#""quarter""#,
            r#""month""#,
            r#""Months""#,
            r#""week""#,
            r#""day""#,
            r#""hour""#,
            r#""minute""#,
            r#""second""#,
        ],
    ),
    (
        "digits",
        &["1", "2", "2", "3", "10", "22", "0", "-1", "-2", "-5", "-18"],
    ),
    (
        "period",
        &[
            "AllTime",
            "Current, Hour",
            "Current, Month",
            "Current, Year",
            "Last, 30, Minute",
            "Last, 7, Day",
            "Last, 1, Month",
            "Last, 1, Year",
        ],
    ),
    (
        "number key",
        &["up", "id", "few + 1", "2", "boss.up", "always_one"],
    ),
    (
        "text key",
        &["folded", "str", "bin", r#""a""#, "string.trim(str)"],
    ),
    ("collated", &["folded", "folded", "latin", "same_text"]),
    ("decimals", &["0", "1", "2", "2", "6", "15"]),
    (
        "scale",
        &["0", "0", "1", "2", "2", "2", "4", "9", "15", "22"],
    ),
    ("ten", &["10", "100", "100", "1000.0", "1e6", "0.01", "1"]),
    (
        "exact key",
        &[
            "rate_nn",
            "0.15",
            "cents",
            "few",
            "boss.rate_nn",
            "rate_nn * 1.0",
        ],
    ),
    ("year", &["1900", "2000", "2023", "2024", "9999", "999"]),
    (
        "character",
        &[r#""0""#, r#"" ""#, r#""é""#, r#""😀""#, r#""'""#, r#""\\""#],
    ),
    (
        "separator",
        &[
            r#"",""#,
            r#"", ""#,
            r#"" ""#,
            r#""a""#,
            r#""aa""#,
            r#""A""#,
            r#""\\""#,
            r#""😀""#,
        ],
    ),
    ("comparison", &["==", "!=", "<", "<=", ">", ">="]),
    ("equality", &["==", "!="]),
    ("in", &["in", "in", "not in"]),
    (
        "moment",
        &[
            r#""2010-03-31""#,
            r#""2023-01-31 10:30:15.250""#,
            r#""2023-01-31T10:30:15""#,
            r#""2020-12-31 23:59:59.999""#,
            r#""1969-12-31 23:59:59.999""#,
            r#""1000-01-01""#,
            r#""9999-12-31 23:59:59.999""#,
            r#""2021-01-04""#,
        ],
    ),
    (
        "format",
        &[
            r#""%Y-%m-%d %H:%M:%S""#,
            r#""%a %d %B %Y""#,
            r#""%A, %b %j""#,
            r#""%Y%m%d%j%H%M%S""#,
            r#""100%% 'Day' \"%d\" \\ é""#,
            r#""""#,
        ],
    ),
    (
        "pattern",
        &[
            r#""a""#,
            r#""^a$""#,
            r#""^.$""#,
            r#""^[a-z]+$""#,
            r#""[^a-z]""#,
            r#""^\\d{1,3}(\\.\\d*)?$""#,
            r#""\\s$""#,
            r#""^\\w*$""#,
            r#""(é|😀)+""#,
            r#""\\\\|\\[|%""#,
            r#""a.""#,
            r#""^a.*c$""#,
            r#""n.*😀""#,
            r#""^(a|)$""#,
            r#""[,_-]""#,
            r#""\\W""#,
            r#""""#,
        ],
    ),
];

pub const TO_MANY: &[&str] = &[
    "kids",
    "kids",
    "twins",
    "kids.kids",
    "boss.kids",
    "kids.twins",
    "kids.boss.kids",
];
pub const TO_ONE: &[&str] = &["boss", "boss", "boss.boss"];

/// Double literals, which are read exactly beside a Decimal.
pub const WRITTEN: &[&str] = &[
    "0.1",
    "0.15",
    "0.05",
    "0.5",
    "1.19",
    "2.0",
    "-0.25",
    "16.99",
    "1.005",
    "0.0",
    "100.0",
    "1e3",
    "2.5e-4",
    "0.000000001",
    "123456789.123456789",
];
