"""A result's first rows as a table, for a terminal or a notebook. Data is only ever text there."""

from collections.abc import Sequence
from decimal import Decimal
from html import escape
from typing import Any

from uelc._errors import Diagnostic

SHOWN_ROWS = 50
SHOWN_CHARACTERS = 200

Rows = Sequence[tuple[Any, ...]]


def _shown(value: object) -> str:
    match value:
        case None:
            return "null"
        case bool():
            return str(value).lower()
        case Decimal():
            return f"{value:f}"
        case list():
            return _shown(f"[{', '.join(map(_shown, value[:SHOWN_CHARACTERS]))}]")
    whole = str(value)
    kept = (c if c.isprintable() else ascii(c)[1:-1] for c in whole[:SHOWN_CHARACTERS])
    return "".join(kept) + "…" * (len(whole) > SHOWN_CHARACTERS)


def _is_numeric(rows: Rows, place: int) -> bool:
    return any(type(row[place]) in (int, float, Decimal) for row in rows[:SHOWN_ROWS])


def _notes(rows: Rows, warnings: Sequence[Diagnostic]) -> list[str]:
    count = "1 row" if len(rows) == 1 else f"{len(rows):,} rows"
    if len(rows) > SHOWN_ROWS:
        count = f"the first {SHOWN_ROWS} of {count}"
    return [count, *(_shown(f"warning[{own.code}]: {own.message}") for own in warnings)]


def text(columns: Sequence[str], rows: Rows, warnings: Sequence[Diagnostic]) -> str:
    padded = []
    for place, name in enumerate(columns):
        head, cells = _shown(name), [_shown(row[place]) for row in rows[:SHOWN_ROWS]]
        width = max(map(len, [head, *cells]))
        pad = str.rjust if _is_numeric(rows, place) else str.ljust
        padded.append([pad(cell, width) for cell in [head, "-" * width, *cells]])
    lines = ["  ".join(line).rstrip() for line in zip(*padded, strict=True)]
    return "\n".join(lines + _notes(rows, warnings))


def html(columns: Sequence[str], rows: Rows, warnings: Sequence[Diagnostic]) -> str:
    sides = ["right" if _is_numeric(rows, place) else "left" for place in range(len(columns))]

    def line(tag: str, values: Sequence[object]) -> str:
        shown = ("<i>null</i>" if value is None else _markup(_shown(value)) for value in values)
        cells = zip(sides, shown, strict=True)
        return "".join(f'<{tag} style="text-align: {side}">{own}</{tag}>' for side, own in cells)

    body = "".join(f"<tr>{line('td', row)}</tr>" for row in rows[:SHOWN_ROWS])
    notes = "".join(f"<p>{_markup(note)}</p>" for note in _notes(rows, warnings))
    # A notebook would set what stands between two dollar signs as a formula.
    return (
        '<div class="tex2jax_ignore mathjax_ignore">'
        f"<table><thead><tr>{line('th', columns)}</tr></thead><tbody>{body}</tbody></table>"
        f"{notes}</div>"
    )


def _markup(text: str) -> str:
    return escape(text).replace("$", "<span>$</span>")
