//! The `datetime` namespace.

use jiff::civil;

use super::arguments::text;
use super::{
    Accepts, Arguments, Behaviour, Builtin, DatePiece, Exact, Failure, Fault, Field, Form, Operand,
    Outcome, Param, Returns, TimeKind, parse_date_format, partial,
};
use crate::diagnostic::{Code, Diagnostic, did_you_mean};
use crate::value::{DateTime, Range, Type, Value, Zone};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unit {
    Months(i64),
    Millis(i64),
}

const SECOND: i64 = 1000;
const DAY: i64 = 86_400 * SECOND;
const WEEK: i64 = 7 * DAY;
/// 1970 began on a Thursday.
const FIRST_MONDAY: i64 = 4 * DAY;

const UNITS: [(&str, Unit); 8] = [
    ("year", Unit::Months(12)),
    ("quarter", Unit::Months(3)),
    ("month", Unit::Months(1)),
    ("week", Unit::Millis(WEEK)),
    ("day", Unit::Millis(DAY)),
    ("hour", Unit::Millis(3600 * SECOND)),
    ("minute", Unit::Millis(60 * SECOND)),
    ("second", Unit::Millis(SECOND)),
];

impl Unit {
    /// The unit of a name that has been checked.
    pub(crate) fn named(name: &str) -> Self {
        let found = UNITS.iter().find(|(known, _)| *known == name);
        found.map_or(Self::Millis(1), |(_, unit)| *unit)
    }

    pub(crate) fn is_below_a_day(self) -> bool {
        matches!(self, Self::Millis(..DAY))
    }
}

const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

/// What a moment is truncated to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Period {
    unit: Unit,
    /// The days from Monday to the start of a week.
    pub(crate) weekday: i64,
}

impl Period {
    /// That of names that have been checked. The day's may be empty.
    pub(crate) fn named(unit: &str, weekday: &str) -> Self {
        let weekday = WEEKDAYS.iter().position(|known| *known == weekday);
        Self {
            unit: Unit::named(unit),
            weekday: weekday.unwrap_or(0) as i64,
        }
    }

    /// The first start that is not before a moment.
    pub(crate) fn start_from(self, moment: DateTime) -> Option<DateTime> {
        match self.start(moment)? {
            start if start < moment => add(start, 1, self.unit),
            start => Some(start),
        }
    }

    /// No period has more days.
    pub(crate) fn most_days(self) -> i64 {
        match self.unit {
            Unit::Months(months) => 31 * months,
            Unit::Millis(millis) => (millis / DAY).max(1),
        }
    }

    /// The start of the one that holds a moment.
    fn start(self, moment: DateTime) -> Option<DateTime> {
        match self.unit {
            Unit::Months(months) => {
                let number = month_number(moment.civil());
                DateTime::from_civil(first_of_month(number - number % months)?.into())
            }
            Unit::Millis(millis) => {
                let (time, first) = (moment.epoch_millis(), FIRST_MONDAY + self.weekday * DAY);
                DateTime::from_epoch_millis(time - (time - first).rem_euclid(millis))
            }
        }
    }
}

const D: Param = Param::new("d", Accepts::DATETIME);
const N: Param = Param::new("n", Accepts::INT);
const UNIT: Param =
    Param::new("unit", Accepts::Literal(Type::STRING, check_unit)).among(unit_names);

const ZONE: Param =
    Param::new("zone", Accepts::Literal(Type::STRING, check_zone)).among(Zone::names);

const MOMENT: Builtin = Builtin {
    returns: Returns::Fixed(Type::DATETIME),
    ..Builtin::DEFAULT
};

/// A function that reads one field of a moment.
macro_rules! field {
    ($kind:ident, $name:literal, $doc:literal, $example:literal, $min:literal..=$max:literal, $read:expr) => {
        Builtin {
            name: $name,
            failure: Failure::Never,
            form: Form::Field(Field::$kind),
            params: &[D],
            returns: Returns::Fixed(Type::INT32),
            doc: $doc,
            examples: &[(concat!($name, r#"("2021-01-03 23:59:58")"#), $example)],
            value: |args| {
                let read: fn(civil::DateTime) -> i64 = $read;
                Ok(Value::Int(read(args.moment(0)?.civil())))
            },
            refine: |_, facts| facts.range = Range::new($min, $max),
            ..Builtin::DEFAULT
        }
    };
}

pub(crate) const TRUNCATE: Builtin = Builtin {
    name: "datetime.truncate",
    form: Form::Truncation,
    failure: Failure::Never,
    params: &[
        D,
        UNIT,
        Param::new("start", Accepts::Literal(Type::STRING, check_weekday))
            .among(|| WEEKDAYS.map(String::from).into())
            .optional(),
    ],
    doc: "The start of the unit that holds `d`. Weeks start on Monday, or on the day that the literal \
          `start` names.",
    examples: &[
        (
            r#"datetime.truncate("2021-01-03 23:59", "week")"#,
            r#""2020-12-28 00:00:00""#,
        ),
        (
            r#"datetime.truncate("2021-01-03 23:59", "week", "sunday")"#,
            r#""2021-01-03 00:00:00""#,
        ),
    ],
    value: |args| portable(Period::named(args.text(1), args.text(2)).start(args.moment(0)?)),
    refine: |operands, facts| {
        if facts.time != TimeKind::WallClock && !unit_of(&operands[1]).is_below_a_day() {
            facts.time = TimeKind::Date;
        }
    },
    ..MOMENT
};

pub(crate) const MOVE: Builtin = Builtin {
    name: "datetime.add",
    failure: Failure::FarFromNow,
    params: &[D, N, UNIT],
    doc: "`d` plus `n` units. Months keep the day, clamped to the month's end.",
    examples: &[(
        r#"datetime.add("2010-03-31", 1, "month")"#,
        r#""2010-04-30 00:00:00""#,
    )],
    value: |args| portable(add(args.moment(0)?, args.int(1), Unit::named(args.text(2)))),
    refine: |operands, facts| {
        if facts.time == TimeKind::Date && unit_of(&operands[2]).is_below_a_day() {
            facts.time = TimeKind::Unknown;
        }
    },
    behaviours: |operands| {
        Behaviour::MonthAdd.when(matches!(unit_of(&operands[2]), Unit::Months(_)))
    },
    ..MOMENT
};

pub(crate) const IN_ZONE: Builtin = Builtin {
    name: "datetime.inZone",
    form: Form::Conversion(TimeKind::WallClock),
    failure: Failure::Never,
    params: &[D, ZONE],
    doc: "The wall clock in a [zone](time.md) at the UTC moment `d`.",
    examples: &[
        (
            r#"datetime.inZone("2025-10-25 22:30", "Europe/Amsterdam")"#,
            r#""2025-10-26 00:30:00""#,
        ),
        (
            r#"datetime.inZone("2025-10-25 22:30", "-03:30")"#,
            r#""2025-10-25 19:00:00""#,
        ),
    ],
    value: |args| convert(args, Zone::wall_clock),
    refine: |_, facts| facts.time = TimeKind::WallClock,
    ..MOMENT
};

pub(crate) const DAY_OF_MONTH: Builtin = field!(
    Day,
    "datetime.day",
    "The day of the month.",
    "3",
    1..=31,
    |d| d.day().into()
);

pub(super) const FUNCTIONS: &[Builtin] = &[
    MOVE,
    Builtin {
        name: "datetime.diff",
        form: Form::Elapsed,
        params: &[
            Param::new("start", Accepts::DATETIME),
            Param::new("end", Accepts::DATETIME),
            UNIT,
        ],
        returns: Returns::Fixed(Type::INT64),
        doc: "The whole units from `start` to `end`, toward zero. A month is whole once its day \
              and time are reached.",
        examples: &[
            (r#"datetime.diff("2023-01-31", "2023-02-28", "day")"#, "28"),
            (r#"datetime.diff("2023-01-31", "2023-02-28", "month")"#, "0"),
        ],
        value: |args| {
            let (start, end) = (args.moment(0)?, args.moment(1)?);
            Ok(Value::Int(match Unit::named(args.text(2)) {
                Unit::Months(months) => whole_months(start.civil(), end.civil()) / months,
                Unit::Millis(millis) => (end.epoch_millis() - start.epoch_millis()) / millis,
            }))
        },
        refine: |_, facts| facts.range = Range::of_bits(40),
        ..Builtin::DEFAULT
    },
    TRUNCATE,
    field!(Year, "datetime.year", "The year.", "2021", 0..=9999, |d| d
        .year()
        .into()),
    field!(
        Season,
        "datetime.quarter",
        "1 to 4.",
        "1",
        1..=4,
        |d| i64::from(d.month() + 2) / 3
    ),
    field!(Season, "datetime.month", "1 to 12.", "1", 1..=12, |d| d
        .month()
        .into()),
    DAY_OF_MONTH,
    field!(Other, "datetime.hour", "0 to 23.", "23", 0..=23, |d| d
        .hour()
        .into()),
    field!(Other, "datetime.minute", "0 to 59.", "59", 0..=59, |d| d
        .minute()
        .into()),
    field!(Other, "datetime.second", "0 to 59.", "58", 0..=59, |d| d
        .second()
        .into()),
    field!(Day, "datetime.dayOfYear", "1 to 366.", "3", 1..=366, |d| d
        .day_of_year()
        .into()),
    field!(
        Other,
        "datetime.dayOfWeek",
        "Monday is 1, and Sunday 7.",
        "7",
        1..=7,
        |d| { d.weekday().to_monday_one_offset().into() }
    ),
    field!(
        Other,
        "datetime.weekOfYear",
        "The ISO week, 1 to 53.",
        "53",
        1..=53,
        |d| { d.iso_week_date().week().into() }
    ),
    Builtin {
        name: "datetime.of",
        params: &[
            Param::new("y", Accepts::INT),
            Param::new("m", Accepts::INT),
            Param::new("d", Accepts::INT),
            Param::new("h", Accepts::INT).or_zero(),
            Param::new("min", Accepts::INT).or_zero(),
            Param::new("s", Accepts::INT).or_zero(),
        ],
        doc: "The moment with these fields; null if the years 1000 to 9999 hold none.",
        examples: &[
            (
                "datetime.of(2024, 2, 29, 10, 30, 0)",
                r#""2024-02-29 10:30:00""#,
            ),
            ("datetime.of(2023, 2, 29)", "null"),
        ],
        value: |args| portable(of(args)).or(Ok(Value::Null)),
        refine: partial,
        ..MOMENT
    },
    Builtin {
        name: "datetime.format",
        form: Form::DateText,
        params: &[
            D,
            Param::new("pattern", Accepts::Literal(Type::STRING, check_format)),
        ],
        returns: Returns::Fixed(Type::STRING),
        doc: "`d` as text, by a literal with `%Y %m %d %H %M %S %j %B %b %A %a %%`. Names are \
              English.",
        examples: &[(
            r#"datetime.format("2021-01-03", "%a %d %B %Y")"#,
            r#""Sun 03 January 2021""#,
        )],
        value: |args| text(args.moment(0)?.civil().strftime(args.text(1)).to_string()),
        ..Builtin::DEFAULT
    },
    Builtin {
        name: "datetime.toEpochSeconds",
        params: &[D],
        returns: Returns::Fixed(Type::INT64),
        doc: "The seconds since 1970 began, rounded down.",
        examples: &[(r#"datetime.toEpochSeconds("1969-12-31 23:59:59.5")"#, "-1")],
        value: |args| {
            Ok(Value::Int(
                args.moment(0)?.epoch_millis().div_euclid(SECOND),
            ))
        },
        refine: |_, facts| facts.range = Range::of_bits(40),
        ..Builtin::DEFAULT
    },
    Builtin {
        name: "datetime.fromEpochSeconds",
        params: &[N],
        doc: "The moment `n` seconds after 1970 began.",
        examples: &[(
            "datetime.fromEpochSeconds(86400)",
            r#""1970-01-02 00:00:00""#,
        )],
        value: |args| {
            portable(
                args.int(0)
                    .checked_mul(SECOND)
                    .and_then(DateTime::from_epoch_millis),
            )
        },
        refine: |_, facts| facts.time = TimeKind::Utc,
        ..MOMENT
    },
    IN_ZONE,
    Builtin {
        name: "datetime.fromZone",
        form: Form::Conversion(TimeKind::Utc),
        doc: "The UTC moment at which a [zone's](time.md) wall clock shows `d`. A repeated time is its \
              earlier moment, and a skipped one moves forward by the gap.",
        examples: &[
            (
                r#"datetime.fromZone("2025-10-26 02:30", "Europe/Amsterdam")"#,
                r#""2025-10-26 00:30:00""#,
            ),
            (
                r#"datetime.fromZone("2025-03-30 02:30", "Europe/Amsterdam")"#,
                r#""2025-03-30 01:30:00""#,
            ),
        ],
        value: |args| convert(args, Zone::moment),
        refine: |_, facts| facts.time = TimeKind::Utc,
        ..IN_ZONE
    },
    Builtin {
        name: "datetime.now",
        form: Form::Clock(None),
        doc: "The time in UTC, unless the option `now` fixes it.",
        examples: &[(r#"datetime.now() > "2020-01-01""#, "true")],
        ..MOMENT
    },
    Builtin {
        name: "datetime.today",
        form: Form::Clock(Some("day")),
        params: &[ZONE.optional()],
        doc: "The start of the day of `datetime.now()`: in UTC, or on a [zone's](time.md) wall clock.",
        examples: &[
            ("datetime.hour(datetime.today())", "0"),
            (r#"datetime.minute(datetime.today("Asia/Kathmandu"))"#, "0"),
        ],
        ..MOMENT
    },
];

/// Whether a call is sure to tell the days of a month apart, if an argument does. `literal` is its second.
pub(crate) fn tells_days_apart(builtin: &Builtin, literal: &str) -> bool {
    match builtin.form {
        Form::Field(field) => field == Field::Day,
        Form::Truncation => matches!(Unit::named(literal), Unit::Millis(..=DAY)),
        Form::DateText => (parse_date_format(literal).into_iter().flatten())
            .any(|piece| matches!(piece, DatePiece::Field('d' | 'j'))),
        Form::Text | Form::FirstPresent => true,
        _ => {
            matches!(builtin.returns, Returns::Fixed(Type::DATETIME))
                || matches!(builtin.exact, Exact::Adds | Exact::Multiplies)
        }
    }
}

pub(crate) fn unit_names() -> Vec<String> {
    UNITS.map(|(name, _)| name.to_owned()).into()
}

pub(crate) fn check_unit(value: &Value) -> Result<Value, Diagnostic> {
    let names = UNITS.map(|(name, _)| name);
    if matches!(value, Value::String(name) if names.contains(&&**name)) {
        return Ok(value.clone());
    }
    let name = value.to_string().to_ascii_lowercase();
    let singular = name.strip_suffix('s').unwrap_or(&name);
    if names.contains(&singular) {
        return Ok(Value::String(singular.to_owned()));
    }
    Err(
        Diagnostic::new(Code::BadArgument, format!("unknown unit \"{value}\""))
            .with_optional_help(did_you_mean(&name, names)),
    )
}

fn check_weekday(value: &Value) -> Result<Value, Diagnostic> {
    let name = value.to_string().to_ascii_lowercase();
    if WEEKDAYS.contains(&&*name) {
        return Ok(Value::String(name));
    }
    Err(
        Diagnostic::new(Code::BadArgument, format!("unknown day \"{value}\""))
            .with_optional_help(did_you_mean(&name, WEEKDAYS)),
    )
}

pub(crate) fn check_zone(value: &Value) -> Result<Value, Diagnostic> {
    Zone::parse(&value.to_string()).map(|zone| Value::String(zone.to_string()))
}

fn unit_of(operand: &Operand) -> Unit {
    Unit::named(operand.text().unwrap_or_default())
}

fn convert(args: Arguments, by: fn(&Zone, DateTime) -> Option<DateTime>) -> Outcome {
    let moment = args.moment(0)?;
    portable(Zone::named(args.text(1)).and_then(|zone| by(&zone, moment)))
}

fn check_format(value: &Value) -> Result<Value, Diagnostic> {
    parse_date_format(&value.to_string()).map(|_| value.clone())
}

pub(super) fn portable(moment: Option<DateTime>) -> Outcome {
    moment
        .filter(|moment| moment.is_portable())
        .map(Value::DateTime)
        .ok_or(Fault::Date)
}

fn month_number(moment: civil::DateTime) -> i64 {
    i64::from(moment.year()) * 12 + i64::from(moment.month() - 1)
}

fn first_of_month(number: i64) -> Option<civil::Date> {
    let year = i16::try_from(number.div_euclid(12)).ok()?;
    civil::Date::new(year, number.rem_euclid(12) as i8 + 1, 1).ok()
}

fn add(moment: DateTime, count: i64, unit: Unit) -> Option<DateTime> {
    match unit {
        Unit::Millis(millis) => DateTime::from_epoch_millis(
            moment
                .epoch_millis()
                .checked_add(count.checked_mul(millis)?)?,
        ),
        Unit::Months(months) => {
            let start = moment.civil();
            let first =
                first_of_month(month_number(start).checked_add(count.checked_mul(months)?)?)?;
            let date = first
                .with()
                .day(start.day().min(first.days_in_month()))
                .build()
                .ok()?;
            DateTime::from_civil(date.to_datetime(start.time()))
        }
    }
}

fn whole_months(start: civil::DateTime, end: civil::DateTime) -> i64 {
    if end < start {
        return -whole_months(end, start);
    }
    let falls_short = (end.day(), end.time()) < (start.day(), start.time());
    month_number(end) - month_number(start) - i64::from(falls_short)
}

fn of(args: Arguments) -> Option<DateTime> {
    let year = i16::try_from(args.int(0)).ok()?;
    let [month, day, hour, minute, second] =
        [1, 2, 3, 4, 5].map(|at| i8::try_from(args.int(at)).ok());
    DateTime::from_civil(civil::DateTime::new(year, month?, day?, hour?, minute?, second?, 0).ok()?)
}
