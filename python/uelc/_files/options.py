"""What may follow the `?` in the address of a CSV file."""

import codecs
import re
from dataclasses import dataclass
from urllib.parse import unquote

from uelc._errors import usage

SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "pipe": "|", "space": " "}
# What each option's value matches, and how to say so.
FORMS = {
    "encoding": (r"[\w.:-]+", "the name of an encoding, such as windows-1250 or shift_jis"),
    "separator": (rf'[^"\r\n]|{"|".join(SEPARATORS)}', f"one character, {', '.join(SEPARATORS)}"),
    "quotes": ("doubled|backslash|none", "doubled, backslash or none"),
    "header": (r"[0-9]{1,9}", "the number of the line with the columns' names, or 0 for none"),
    "footer": (r"[0-9]{1,4}", "how many rows to leave out at the end"),
    "decimal": ("point|comma", "point or comma"),
    "dates": ("dmy|mdy|ymd", "dmy, mdy or ymd"),
}


@dataclass(frozen=True)
class Options:
    """Whatever is `None` follows from the file."""

    encoding: str | None = None
    separator: str | None = None
    quotes: str | None = None
    header: int | None = None
    footer: int | None = None
    decimal: str | None = None
    dates: str | None = None

    @classmethod
    def parse(cls, written: str) -> "Options":
        given = {}
        for option in filter(None, written.split("&")):
            key, _, value = map(unquote, option.partition("="))
            if key not in FORMS:
                raise usage(f"a file has no option `{key}`", f"there are {', '.join(FORMS)}")
            pattern, remedy = FORMS[key]
            if not re.fullmatch(pattern, value) or (key == "encoding" and not _is_encoding(value)):
                raise usage(f"`{key}` cannot be `{value}`", f"write {remedy}")
            given[key] = value
        separator = given.get("separator")
        return cls(
            encoding=given.get("encoding"),
            separator=separator and SEPARATORS.get(separator, separator),
            quotes=given.get("quotes"),
            header=int(given["header"]) if "header" in given else None,
            footer=int(given["footer"]) if "footer" in given else None,
            decimal=given.get("decimal"),
            dates=given.get("dates"),
        )


def _is_encoding(name: str) -> bool:
    try:
        "a".encode(codecs.lookup(name).name)
    except (LookupError, UnicodeError):
        return False
    return True


def advice(*options: str) -> str:
    """How to tell someone to give one of these options."""
    return f"add {' or '.join(f'`?{option}`' for option in options)} after the path"
