"""Finds a CSV file's separator and header from its first lines."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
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
class Layout:
    separator: str
    is_spaced: bool
    """Whether a space follows each separator."""
    header: int
    """Its line, or 0 if there is none."""
    names: list[str]
    above: list[Record]


def records(lines: Iterable[str], separator: str, is_spaced: bool = False) -> Iterator[Record]:
    """It raises `csv.Error`, whose last argument is the line on which the bad record starts."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=is_spaced, strict=True)
    start = 1
    try:
        for cells in reader:
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as cause:
        raise csv.Error(*cause.args, start) from None


def filled(cells: list[str]) -> list[str]:
    return [own for cell in cells if (own := cell.strip())]


def is_value(cell: str) -> bool:
    """Whether it is a number or a date, rather than a name."""
    return bool(VALUE.fullmatch(cell.strip())) and not PERIOD.fullmatch(cell.strip())


def find(path: Path, lines: list[str], options: Options) -> Layout:
    hint = EXCEL_HINT.fullmatch(lines[0].rstrip("\r\n")) if lines else None
    skipped = max(bool(hint), (options.header or 1) - 1)
    lines = ["\n"] * skipped + lines[skipped:]
    separator = options.separator or (hint and hint[1]) or _separator(lines)
    sample = _sample(lines, separator)
    if not sample:
        where = f" from line {options.header} on" if options.header else ""
        raise error("E0604", f"`{path}` has no rows{where}", "check that it was saved whole")
    if options.header == 0:
        return Layout(separator, False, 0, [""] * len(sample[0][1]), [])
    place = 0 if options.header else _header(sample)
    line, names = sample[place]
    if not options.header and (values := [name for name in names if is_value(name)]):
        raise error(
            "E0604",
            f"line {line} of `{path}` should name the columns, but it holds `{values[0].strip()}`",
            f"if the file has no header, {advice('header=0')}; otherwise, `?header=LINE`",
        )
    is_spaced = len(names) > 1 and all(name.startswith(" ") for name in names[1:])
    if is_spaced:
        names = dict(_sample(lines, separator, is_spaced)).get(line, names)
    return Layout(separator, is_spaced, line, names, sample[:place])


def _sample(lines: list[str], separator: str, is_spaced: bool = False) -> list[Record]:
    """The records that are not empty. Bad quotes are left for the reading of the whole file."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=is_spaced)
    found, start = [], 1
    for cells in reader:
        found += [(start, cells)] if filled(cells) else []
        start = reader.line_num + 1
    return found


def _usual_width(sample: list[Record]) -> tuple[int, int]:
    """The commonest count of cells above one, and how many records have it."""
    counts = Counter(len(cells) for _, cells in sample if len(cells) > 1)
    return max(counts.items(), key=lambda own: (own[1], own[0]), default=(1, 0))


def _separator(lines: list[str]) -> str:
    def merit(separator: str) -> tuple[bool, float]:
        sample = _sample(lines, separator, is_spaced=True)
        width, count = _usual_width(sample)
        if width == 1:
            return False, 0
        # A decimal comma splits the rows, but not the header.
        names = sample[_header(sample)][1]
        return not any(map(is_value, names)), count / len(sample)

    best = max(SEPARATORS, key=merit)
    has_names, share = merit(best)
    first = _sample(lines, best)[:2]
    # One column, with a name on its own line, and commas in some of its values.
    is_split_by_chance = share < 0.5 or (not has_names and [line for line, _ in first] == [1, 2])
    if best == "," and first and len(first[0][1]) == 1 and is_split_by_chance:
        rows = [cells for _, cells in _sample(lines, best)[1:]]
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
