"""The driver's connection beneath one of SQLAlchemy's objects."""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from uelc._drivers.adapter import Adapter
from uelc._errors import error


def beneath(given: Any, kind: str, adapt: Callable[[Any], Adapter]) -> Adapter:
    """An engine lends a connection of its pool. Any other keeps its own, and its transaction."""
    with ExitStack() as owned:
        try:
            if kind == "Engine":
                given = owned.enter_context(given.connect())
            elif kind == "Session":
                given = given.connection()
            connection = given.connection.driver_connection
        except Exception as cause:
            said = str(getattr(cause, "orig", cause)).strip().partition("\n")[0]
            message = f"SQLAlchemy gave no connection: {said}"
            raise error("E0601", message, "check the engine's URL, and the server") from cause
        adapter = adapt(connection)
        adapter.owned.push(owned.pop_all())
        return adapter
