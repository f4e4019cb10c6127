"""Diagnostics, and the exception that carries them."""

import importlib
from dataclasses import dataclass, field
from typing import Any, Literal

from uelc import _native


@dataclass(frozen=True)
class Diagnostic:
    """An error or a warning.

    `text` is the whole report, with an excerpt that may quote the model. To a reader who may not
    see the model, show only `message` and `help`.
    """

    code: str
    message: str
    help: str | None
    file: str | None
    line: int | None
    column: int | None
    text: str = field(repr=False)

    @property
    def severity(self) -> Literal["error", "warning"]:
        """Whether it stops the work."""
        return "warning" if self.code.startswith("W") else "error"

    def __str__(self) -> str:
        return self.text.rstrip("\n")


class Error(Exception):
    """A fault of a model, a query, a value or a database. `diagnostics` has the details."""

    def __init__(self, diagnostics: tuple[Diagnostic, ...]) -> None:
        super().__init__(diagnostics)
        self.diagnostics = diagnostics

    @property
    def code(self) -> str:
        """The code of its first error, such as `E0602`."""
        return min(self.diagnostics, key=lambda own: own.severity != "error").code

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


def diagnostic(code: str, message: str, remedy: str) -> Diagnostic:
    """A diagnostic of the package's own, in the form of the library's."""
    return _native.diagnostic(code, message, remedy)


def error(code: str, message: str, remedy: str) -> Error:
    """The same as an exception."""
    return Error((diagnostic(code, message, remedy),))


def usage(message: str, remedy: str) -> Error:
    """The error of a call that cannot be right."""
    return error("E0501", message, remedy)


def optional(module: str, purpose: str, code: str = "E0501") -> Any:
    """A module that uelc does not depend on, or an error that says how to get it."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as cause:
        message = f"{purpose} needs the package `{package}`: {cause}"
        raise error(code, message, f"run `pip install {package}`") from None
