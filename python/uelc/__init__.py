"""Compiles UEL to SQL that gives the same value on every engine, and runs it on your connection.

model = uelc.Model.load("model.json")
model.compile("cost * 2", dialect="postgres", entity="product").sql
model.run(connection, entity="order", select=["size", "revenue"], group_by=["size"]).rows
"""

from uelc import _native
from uelc._connection import Connection, connect
from uelc._errors import Diagnostic, Error
from uelc._model import Model, check, introspect
from uelc._native import Compiled, Statement, format_expression
from uelc._reports import Difference, Evaluation, Verification, View
from uelc._results import Result, Stream

__version__: str = _native.VERSION

DIALECTS: tuple[str, ...] = tuple(_native.dialects())
"""The names that `dialect` takes."""

__all__ = [
    "DIALECTS",
    "Compiled",
    "Connection",
    "Diagnostic",
    "Difference",
    "Error",
    "Evaluation",
    "Model",
    "Result",
    "Statement",
    "Stream",
    "Verification",
    "View",
    "check",
    "connect",
    "format_expression",
    "introspect",
]
