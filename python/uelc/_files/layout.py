"""Finds a CSV file's separator and header from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from uelc._errors import error
from uelc._files.options import Options, advice

# Of two that fit as well, the earlier is less likely to be there by chance.
SEPARATORS = "\t;|,"
FIRST_LINES = 200
EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*')
VALUE = re.compile(r"[-+(€$£]*\d[\d.,:/ TZ-]*[)%€]?")
# These often name a column: a year, or a month of one.
PERIOD = re.compile(r"(19|20)\d\d([-/]\d\d)?")

Record = tuple[int, list[str]]
"""The number of its first line, and its cells."""


@dataclass(frozen=True)
class Style:
    """How a line is parted into cells."""

    separator: str
    quotes: str | None
    is_spaced: bool = False
    """Whether a space follows each separator."""

    def records(self, lines: Iterable[str], is_strict: bool = True) -> Iterator[Record]:
        """It raises `csv.Error`, whose last argument is the line on which the bad record starts."""
        reader = csv.reader(
            lines,
            delimiter=self.separator,
            skipinitialspace=self.is_spaced,
            escapechar="\\" if self.quotes == "backslash" else None,
            quoting=csv.QUOTE_NONE if self.quotes == "none" else csv.QUOTE_MINIMAL,
            strict=is_strict,
        )
        start = 1
        try:
            for cells in reader:
                yield start, cells
                start = reader.line_num + 1
        except csv.Error as cause:
            raise csv.Error(*cause.args, start) from None

    def sample(self, lines: list[str]) -> list[Record]:
        """The records that are not empty. Bad quotes are left for the reading of the whole file."""
        return [own for own in self.records(lines, is_strict=False) if filled(own[1])]


@dataclass(frozen=True)
class Layout:
    style: Style
    header: int
    """Its line, or 0 if there is none."""
    names: list[str]
    above: list[Record]


def filled(cells: list[str]) -> list[str]:
    return [own for cell in cells if (own := cell.strip())]


def is_value(cell: str) -> bool:
    """Whether it is a number or a date, rather than a name."""
    return bool(VALUE.fullmatch(cell.strip())) and not PERIOD.fullmatch(cell.strip())


def find(path: Path, lines: list[str], options: Options) -> Layout:
    hint = EXCEL_HINT.fullmatch(lines[0].rstrip("\r\n")) if lines else None
    skipped = max(bool(hint), (options.header or 1) - 1)
    lines = ["\n"] * skipped + lines[skipped:]
    separator = options.separator or (hint and hint[1]) or _separator(lines, options.quotes)
    style = Style(separator, options.quotes)
    sample = style.sample(lines)
    if not sample:
        where = f" from line {options.header} on" if options.header else ""
        raise error("E0604", f"`{path}` has no rows{where}", "check that it was saved whole")
    if options.header == 0:
        return Layout(style, 0, [""] * len(sample[0][1]), [])
    if _lacks_first_name(sample):
        return Layout(style, sample[0][0], ["", *sample[0][1]], [])
    place = 0 if options.header else _header(sample)
    line, names = sample[place]
    if not options.header and (values := _values_among(names, sample[place + 1 :])):
        raise error(
            "E0604",
            f"line {line} of `{path}` should name the columns, but it holds `{values[0].strip()}`",
            f"if the file has no header, {advice('header=0')}; otherwise, `?header=LINE`",
        )
    if len(names) > 1 and all(name.startswith(" ") for name in names[1:]):
        style = replace(style, is_spaced=True)
        names = dict(style.sample(lines)).get(line, names)
    return Layout(style, line, names, sample[:place])


def _values_among(names: list[str], rows: list[Record]) -> list[str]:
    """A year is a value too, if there are years below it."""

    def is_like_rows(place: int) -> bool:
        cells = [names[place], *filled([own[place] for _, own in rows if place < len(own)])]
        return len(cells) > 1 and all(PERIOD.fullmatch(cell.strip()) for cell in cells)

    return [name for place, name in enumerate(names) if is_value(name) or is_like_rows(place)]


def _lacks_first_name(sample: list[Record]) -> bool:
    """R names each row, and gives that column no cell in the header."""
    (line, names), *rows = sample
    is_one_short = all(len(cells) == len(names) + 1 for _, cells in rows)
    is_next = bool(rows) and rows[0][0] == line + 1 and rows[0][1][0] == "1"
    return is_next and is_one_short and len(names) > 1 and any(own[-1] for _, own in rows)


def _usual_width(sample: list[Record]) -> tuple[int, int]:
    """The commonest count of cells above one, and how many records have it."""
    counts = Counter(len(cells) for _, cells in sample if len(cells) > 1)
    return max(counts.items(), key=lambda own: (own[1], own[0]), default=(1, 0))


def _separator(lines: list[str], quotes: str | None) -> str:
    def merit(separator: str) -> tuple[bool, float]:
        sample = Style(separator, quotes, is_spaced=True).sample(lines)
        width, count = _usual_width(sample)
        if width == 1:
            return False, 0
        # A decimal comma splits the rows, but not the header.
        names = sample[_header(sample)][1]
        return _lacks_first_name(sample) or not any(map(is_value, names)), count / len(sample)

    best = max(SEPARATORS, key=merit)
    has_names, share = merit(best)
    first = Style(best, quotes).sample(lines)[:2]
    # One column, with a name on its own line, and commas in some of its values.
    is_split_by_chance = share < 0.5 or (not has_names and [line for line, _ in first] == [1, 2])
    if best == "," and first and len(first[0][1]) == 1 and is_split_by_chance:
        rows = [cells for _, cells in Style(best, quotes).sample(lines)[1:]]
        if all(len(cells) <= 2 for cells in rows):
            return "\t"
    return best


def _header(sample: list[Record]) -> int:
    """The first record that is about as full as the rows. A title may be padded to their width."""
    width, _ = _usual_width(sample)

    def span(cells: list[str]) -> int:
        return max(place for place, cell in enumerate(cells, 1) if cell.strip())

    reach = max((span(cells) for _, cells in sample if len(cells) == width), default=1)
    if reach == 1:
        is_apart = len(sample) > 2 and sample[1][0] > sample[0][0] + 1
        return int(is_apart and sample[2][0] == sample[1][0] + 1 and _names_values(sample))
    for place, (_, cells) in enumerate(sample):
        count = len(filled(cells))
        is_label = count <= 2 and cells[0].rstrip().endswith(":")
        is_full = span(cells) >= reach and (count * 2 > reach or reach == 2)
        if not is_label and (is_full or count >= max(3, reach * 0.75)):
            return place
    return next(place for place, (_, cells) in enumerate(sample) if len(cells) == width)


def _names_values(sample: list[Record]) -> bool:
    return not is_value(sample[1][1][0]) and is_value(sample[2][1][0])
