"""The ways in which a cell's text may be a number, a date or a Bool, as DuckDB macros.

Each macro gives null for text that is not written its way.
"""

from dataclasses import dataclass
from typing import Literal

# In a column of numbers, dates or Bools, each of these is null, in any letter case.
MISSING = ["", "-", "–", "—", "na", "n/a", "#n/a", "nan", "nat", "none", "null", "\\n"]
MISSING += ["0000-00-00", "0000-00-00 00:00:00"]
CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺₪]|USD|EUR|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|zł)"
SPACE = r"[\s\x{a0}\x{202f}\x{2009}]"
TIME = (
    r"(?i)[T ,]+(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?([AP]M)?"
    r" ?(?:Z|UTC|GMT|([+-])(\d\d)(?::?(\d\d))?)?$"
)


@dataclass(frozen=True)
class Reading:
    kind: Literal["Bool", "number", "date"]
    option: str
    """The value of the option that chooses it among those of its kind."""

    def of(self, cell: str) -> str:
        """A number is read as its text with a point, which keeps every digit."""
        return f"as_{self.option}({cell})"


READINGS = [
    Reading("Bool", "bool"),
    Reading("number", "point"),
    Reading("number", "comma"),
    Reading("date", "dmy"),
    Reading("date", "mdy"),
    Reading("date", "ymd"),
]


def _number(name: str, mark: str, other: str) -> list[str]:
    """A leading zero, a plus before many digits, or a bare capital E marks a code."""
    plain = rf"-?(0|[1-9]\d*)([{mark}]\d+)?"
    groups = (rf"[1-9]\d{{0,2}}({gap}\d{{3}})+" for gap in (f"[{other}]", SPACE, "[''’]"))
    lakhs = rf"[1-9]\d?([{other}]\d\d)+[{other}]\d{{3}}"
    whole = "|".join([r"0|[1-9]\d*", *groups, lakhs])
    full = rf"[-+]?(({whole})([{mark}]\d+)?|[{mark}]\d+)([eE][-+]?\d{{1,3}})?"
    return [
        rf"""digits_{name}(s) AS CASE
          WHEN regexp_full_match(s, '{full}') AND NOT regexp_full_match(s, '\+[\d ]{{8,}}|\d+E\d+')
          THEN replace(regexp_replace(s, '^\+|[{other}''’]|{SPACE}', '', 'g'), '{mark}', '.')
          WHEN s = '-' THEN '0'
          WHEN regexp_full_match(lower(s), '[-+]?inf(inity)?') THEN s END""",
        f"""as_{name}(s) AS CASE WHEN regexp_full_match(s, '{plain}') THEN replace(s, '{mark}', '.')
          ELSE digits_{name}(bare(s)) END""",
    ]


def _date(name: str, forms: dict[str, str]) -> list[str]:
    """`forms` are those whose order is open to doubt: what each matches, and its format."""
    named = {
        r"\d{4}([-/.])\d\d?[-/.]\d\d?": "'%Y %m %d'",
        r"\d\d?[-/. ]+[A-Za-z]+[-/., ]+\d{4}": "['%d %b %Y', '%d %B %Y']",
        r"\d\d?[-/. ]+[A-Za-z]+[-/., ]+\d\d": "['%d %b %y', '%d %B %y']",
        r"[A-Za-z]+[-/. ]+\d\d?[-/., ]+\d{4}": "['%b %d %Y', '%B %d %Y']",
    }
    cases = (
        f"WHEN regexp_full_match(d, '{pattern}') THEN try_strptime(words(d), {written})"
        for pattern, written in (named | forms).items()
    )
    return [
        f"day_{name}(d) AS CASE {' '.join(cases)} END",
        rf"""as_{name}(s) AS CASE
          WHEN regexp_full_match(s, '\d{{4}}-\d\d-\d\d([ T]\d\d:\d\d:\d\d(\.\d+)?)?')
          THEN TRY_CAST(s AS TIMESTAMP)
          ELSE day_{name}(day_of(s)) + time_of(s) END""",
    ]


# Points part a date only where the day is first. `1.2.10` is a version.
MACROS = [
    rf"""present(s) AS list_transform([regexp_replace(s, '^{SPACE}+|{SPACE}+$', '', 'g')],
      lambda own: CASE WHEN lower(own) NOT IN ({", ".join(f"'{own}'" for own in MISSING)}) THEN own END)[1]""",
    "as_bool(s) AS CASE lower(s) WHEN 'true' THEN true WHEN 'false' THEN false END",
    rf"unit(s) AS regexp_extract(s, '%|{CURRENCY}')",
    rf"""bare(s) AS regexp_replace(
      regexp_replace(replace(s, '−', '-'), '{SPACE}*(%|{CURRENCY}){SPACE}*', ''),
      '^\((.+)\)$|^([^-].*)-$', '-\1\2')""",
    *_number("point", ".", ","),
    *_number("comma", ",", "."),
    "words(d) AS regexp_replace(d, '[-/., ]+', ' ', 'g')",
    f"day_of(s) AS regexp_replace(s, '{TIME}', '')",
    f"has_time(s) AS regexp_matches(s, '{TIME}')",
    r"has_short_year(s) AS NOT regexp_matches(day_of(s), '\d{4}')",
    "whole(part) AS coalesce(TRY_CAST(part AS BIGINT), 0)",
    """clock(t) AS CASE WHEN whole(t.h) <= IF(t.half = '', 23, 12) AND whole(t.m) < 60 AND t.s < '60'
      THEN to_hours(IF(t.half = '', whole(t.h), whole(t.h) % 12 + IF(upper(t.half) = 'PM', 12, 0)))
        + to_minutes(whole(t.m) - IF(t.sign = '-', -1, 1) * (whole(t.zh) * 60 + whole(t.zm)))
        + to_microseconds(whole(floor(TRY_CAST(replace(t.s, ',', '.') AS DECIMAL(20, 12)) * 1000000)))
      END""",
    f"""time_of(s) AS list_transform(
      [regexp_extract(s, '{TIME}', ['h', 'm', 's', 'half', 'sign', 'zh', 'zm'])], lambda t: clock(t))[1]""",
    *_date(
        "dmy",
        {
            r"\d\d?([-/]|\. ?)\d\d?([-/]|\. ?)\d{4}": "'%d %m %Y'",
            r"\d\d?/\d\d?/\d\d|\d\d[-.]\d\d[-.]\d\d": "'%d %m %y'",
        },
    ),
    *_date(
        "mdy",
        {
            r"\d\d?[-/]\d\d?[-/]\d{4}": "'%m %d %Y'",
            r"\d\d?/\d\d?/\d\d|\d\d-\d\d-\d\d": "'%m %d %y'",
        },
    ),
    *_date("ymd", {r"\d\d[-/]\d\d[-/]\d\d": "'%y %m %d'"}),
]
