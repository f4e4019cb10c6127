"""The rows of a CSV file, without its title, empty rows, repeated headers and footer."""

import csv
import itertools
import re
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from uelc._errors import Diagnostic, Error, diagnostic, error
from uelc._files import layout, text
from uelc._files.layout import Record, filled
from uelc._files.options import Options, advice

LONGEST_FOOTER = 10
TOTAL = re.compile(
    r"\s*(((grand|sub|overall)[ -]?)?totals?|sum|summe|gesamt\w*|totaal|totale|totalt|total général"
    r"|suma|razem|итого|合計|合计)\s*(:?\s*$|\(|for\b|\d)",
    re.IGNORECASE,
)


class CsvFile:
    def __init__(self, path: Path, options: Options) -> None:
        self.path, self._options = path, options
        self.warnings: list[Diagnostic] = []
        self._encoding = options.encoding or ""
        if not self._encoding:
            self._encoding, self.warnings = text.encoding(path)
        with closing(text.lines(path, self._encoding)) as lines:
            first = list(itertools.islice(lines, (options.header or 0) + layout.FIRST_LINES))
        self.layout = layout.find(path, first, options)
        if self.layout.above:
            start = _excerpt(self.layout.above[0][1])
            message = f"`{path}` is read from line {self.layout.header}, below `{start}`"
            self._warn(message, f"if its header is on another line, {advice('header=LINE')}")

    def rows(self) -> Iterator[Record]:
        """Each has as many cells as the header."""
        held: deque[Record] = deque()
        kept_back = LONGEST_FOOTER + (self._options.footer or 0)
        for record in self._records():
            held.append(record)
            if len(held) > kept_back:
                yield self._fitted(held.popleft())
        yield from map(self._fitted, self._without_footer(list(held)))

    def _records(self) -> Iterator[Record]:
        own = self.layout
        lines = text.lines(self.path, self._encoding)
        # What stands above the header need not be CSV.
        skipped = sum(1 for _ in itertools.islice(lines, max(own.header - 1, 0)))
        try:
            for line, cells in itertools.islice(own.style.records(lines), bool(own.header), None):
                if self._is_row(line + skipped, cells):
                    yield line + skipped, cells
        except csv.Error as cause:
            raise error(
                "E0604",
                f"the quotes from line {cause.args[-1] + skipped} of `{self.path}` do not pair up",
                f'write each " within a quoted cell twice, or {advice("quotes=backslash", "quotes=none")}',
            ) from None

    def _is_row(self, line: int, cells: list[str]) -> bool:
        if len(self.layout.names) == 1:
            # Only an empty line is none: `""` is a null, and a cell may be the column's name.
            return bool(filled(cells)) or cells == [""]
        whole = "".join(cells)
        if cells == self.layout.names and whole:
            if self._options.header:
                return True
            remedy = f"if it is a row, {advice(f'header={self.layout.header}')}"
            self._warn_once(line, "repeats the header, and is left out", remedy)
            return False
        if "\n" in whole and "\t" in whole and self.layout.style.separator == "\t":
            remedy = f"if its quotes are only text, {advice('quotes=none')}"
            self._warn_once(line, "starts a cell that holds several lines and tabs", remedy)
        return bool(whole.strip())

    def _warn_once(self, line: int, predicate: str, remedy: str) -> None:
        if not any(own.message.endswith(predicate) for own in self.warnings):
            self._warn(f"line {line} of `{self.path}` {predicate}", remedy)

    def _fitted(self, record: Record) -> Record:
        (line, cells), width = record, len(self.layout.names)
        if width > 1 and self._options.footer is None and TOTAL.match(cells[0]):
            remedy = (
                "if it is one, remove it or filter it out; otherwise it is a row like any other"
            )
            self._warn_once(line, "looks like a total, and is counted as a row", remedy)
        if len(cells) == width:
            return record
        # Some writers end the header, or each row, with a separator.
        if not filled(cells[width:]) and not filled(self.layout.names[len(cells) :]):
            return line, (cells + [""] * width)[:width]
        count = "1 cell" if len(cells) == 1 else f"{len(cells)} cells"
        raise error(
            "E0604",
            f"line {line} of `{self.path}` has {count}, where the table has {width}",
            f"mend that line, and put quotes around a cell that holds {self.layout.style.separator!r}. "
            f"If the file is laid out otherwise, {advice('separator=X', 'header=LINE')}",
        )

    def _without_footer(self, last: list[Record]) -> list[Record]:
        if self._options.footer is not None:
            return last[: max(0, len(last) - self._options.footer)]
        end = len(last)
        while end > 1 and _is_note(last[end - 1][1]) and len(self.layout.names) > 1:
            end -= 1
        # A note that is padded like a row is known only by the empty line above it.
        while end < len(last) and not self._starts_footer(last[end - 1], last[end:]):
            end += 1
        for place, (line, cells) in enumerate(last[:end]):
            if len(cells) > 1 and TOTAL.match(filled(cells)[0]) and place >= end - 2:
                raise self._total(line, len(last) - place)
        if end < len(last):
            line, cells = last[end]
            message = f"`{self.path}` is not read from line {line} on, which is `{_excerpt(cells)}`"
            self._warn(message, f"if that is a row, {advice('footer=0')}")
        return last[:end]

    def _starts_footer(self, before: Record, rest: list[Record]) -> bool:
        (line, cells), ends = rest[0], before[0] + sum(cell.count("\n") for cell in before[1])
        return line > ends + 1 or (len(rest) == 1 and len(cells) < len(self.layout.names))

    def _total(self, line: int, count: int) -> Error:
        return error(
            "E0604",
            f"line {line} of `{self.path}` looks like a total, which would be counted as a row",
            f"to leave it out, {advice(f'footer={count}')}; to keep it, `?footer=0`",
        )

    def _warn(self, message: str, remedy: str) -> None:
        self.warnings.append(diagnostic("W0406", message, remedy))


def _is_note(cells: list[str]) -> bool:
    own = filled(cells)
    return len(own) == 1 and bool(cells[0].strip()) and not layout.is_value(own[0])


def _excerpt(cells: list[str]) -> str:
    return " ".join(filled(cells))[:40]
