"""The lines of a text file, in whatever encoding it was saved."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, cast

from uelc._errors import Diagnostic, diagnostic, error
from uelc._files.options import advice

# UTF-32's first mark starts as UTF-16's does.
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
GZIP = b"\x1f\x8b"
USUAL_FALLBACK = "windows-1252"
# What stands for a byte that the encoding does not have, and what no text holds.
STRAY = re.compile("[\udc80-\udcff\0]")
WIDE = re.compile("[^\0-\x7f\udc80-\udcff]")


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as file:
            is_packed = file.peek(2).startswith(GZIP)
            yield cast(BinaryIO, gzip.GzipFile(fileobj=file)) if is_packed else file
    except (OSError, EOFError, zlib.error) as cause:
        message = f"cannot read `{path}`: {getattr(cause, 'strerror', None) or cause}"
        raise error("E0604", message, "check that you may read it, and that it is whole") from None


def encoding(path: Path) -> tuple[str, list[Diagnostic]]:
    """The encoding, with a warning if that is a guess."""
    with _opened(path) as file:
        start = file.read(4096)
    if start.startswith(WORKBOOKS):
        message = f"`{path}` is a workbook or an archive, not CSV"
        raise error("E0604", message, "save the sheet as CSV, or unpack the archive")
    for mark, name in MARKS.items():
        if start.startswith(mark):
            return name, []
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) * 2 > len(high_bytes):
            return name, []
    strays = wide = 0
    with _opened(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "surrogateescape")
        while chunk := text.read(1 << 20):
            if not chunk.isascii():
                strays, wide = strays + len(STRAY.findall(chunk)), wide + len(WIDE.findall(chunk))
    # UTF-8 with a few bad bytes would be garbled as any other encoding. `lines` names the first.
    if wide >= strays:
        return "utf-8", []
    message = f"`{path}` is not UTF-8, so it is read as {USUAL_FALLBACK}"
    remedy = f"if its letters look wrong, {advice('encoding=NAME')}"
    return USUAL_FALLBACK, [diagnostic("W0406", message, remedy)]


def lines(path: Path, encoding: str) -> Generator[str, None, None]:
    """Each line with its end, and without a byte order mark, which joined files have within."""
    number = 0
    with _opened(path) as file:
        text = io.TextIOWrapper(file, encoding, "surrogateescape", newline="")
        try:
            for number, line in enumerate(text, 1):
                if "\0" in line or (not line.isascii() and STRAY.search(line)):
                    place = f"line {number} of `{path}`"
                    break
                yield line.removeprefix("\ufeff")
            else:
                return
        except UnicodeError:
            place = f"`{path}`, after line {number},"
    remedy = f"save it as UTF-8, or {advice('encoding=NAME')}"
    raise error("E0604", f"{place} is not text in {encoding}", remedy)
