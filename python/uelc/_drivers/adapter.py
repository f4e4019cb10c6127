"""What every driver's adapter shares: taking turns, time limits and errors."""

from __future__ import annotations

import threading
import time
import weakref
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any, ClassVar

from uelc import _native
from uelc._errors import Diagnostic, Error, error, usage
from uelc._inputs import Placeholder
from uelc._native import Statement
from uelc._results import Batches, Row

BATCH_ROWS = 4096
# A request to stop is lost if it comes before the statement does, so it is repeated.
SECONDS_BETWEEN_CANCELS = 0.25


class _Turn:
    """Two threads on one connection could read each other's rows."""

    _all: ClassVar[weakref.WeakValueDictionary[int, _Turn]] = weakref.WeakValueDictionary()
    _guard = threading.Lock()

    def __init__(self) -> None:
        self.lock = threading.RLock()

    @classmethod
    def of(cls, connection: object) -> _Turn:
        with cls._guard:
            return cls._all.setdefault(id(connection), cls())


class Adapter(ABC):
    """One connection of a driver. The library calls `look`, `batches`, `prepare` and `cancel`."""

    dialect: str
    placeholder: Placeholder
    bytes_are_text = False
    is_lazy = False
    warnings: tuple[Diagnostic, ...] = ()

    def __init__(self, connection: Any) -> None:
        self.connection = connection
        self.owned = ExitStack()
        """Closes what uelc has opened."""
        self._turn = _Turn.of(connection)

    @abstractmethod
    def fetch(self, sql: str, values: list[Any]) -> list[Row]:
        """Every row of a statement."""

    @abstractmethod
    def fetch_batches(self, sql: str, values: list[Any]) -> Batches:
        """The same, some at a time. No batch is empty."""

    @abstractmethod
    def interrupt(self) -> None:
        """Asks the engine to stop. Another thread calls it."""

    def fetch_briefly(self, sql: str) -> list[Row]:
        """The rows of a small statement, such as one about the catalog."""
        return self.fetch(sql, [])

    def parse(self, sql: str) -> None:
        """Has the engine parse and bind a statement, without running it."""
        self.fetch(f"EXPLAIN {sql}", [])

    def defer(self, sql: str) -> Any:
        """The engine's own object for a query that has not run, if it `is_lazy`."""
        raise NotImplementedError

    def is_lost(self, cause: Exception) -> bool:
        """Whether the connection is closed or broken."""
        return False

    def words(self, cause: Exception) -> str:
        """What the engine said, without any excerpt of the statement."""
        return str(cause).strip().partition("\n")[0] or type(cause).__name__

    def run(self, statement: Statement, timeout: float | None) -> list[Row]:
        with self._working(timeout, timeout):
            rows = self.fetch(*statement._for_driver())
        statement._convert(rows, 0, self.bytes_are_text)
        return rows

    def stream(self, statement: Statement, timeout: float | None) -> Batches:
        before = 0
        with closing(self.batches(*statement._for_driver(), timeout)) as batches:
            for rows in batches:
                statement._convert(rows, before, self.bytes_are_text)
                before += len(rows)
                yield rows

    def batches(self, sql: str, values: list[Any], timeout: float | None = None) -> Batches:
        """The time limit counts only the waits for the engine."""
        found, left = self.fetch_batches(sql, values), timeout
        try:
            while True:
                start = time.monotonic()
                with self._working(left, timeout):
                    rows = next(found, None)
                if rows is None:
                    return
                left = left and max(left - (time.monotonic() - start), 1e-6)
                yield rows
        finally:
            # The caller may have closed the connection by now.
            with suppress(Error), self._working():
                found.close()

    def look(self, sql: str, _: list[Any]) -> Batches:
        with self._working():
            rows = self.fetch_briefly(sql)
        yield rows

    def prepare(self, sql: str) -> None:
        with self._working():
            self.parse(sql)

    def lazy(self, sql: str) -> Any:
        with self._working():
            return self.defer(sql)

    def cancel(self) -> None:
        with suppress(Exception):
            self.interrupt()

    def close(self) -> None:
        self.owned.close()

    @contextmanager
    def _working(self, left: float | None = None, limit: float | None = None) -> Iterator[None]:
        """Has the connection to itself, for `left` seconds, and words the driver's faults."""
        with self._turn.lock, _alarm(left, self.cancel) as has_rung:
            try:
                yield
            except KeyboardInterrupt:
                # A server would go on with the query.
                self.cancel()
                raise
            except (Error, MemoryError):
                raise
            except Exception as cause:
                if not has_rung.is_set():
                    raise self._failure(cause) from cause
            # An engine that is stopped may also end its rows early, with no error.
            if has_rung.is_set():
                message = f"the query was stopped after {limit:g} s"
                raise error("E0605", message, "filter it to fewer rows, or raise `timeout`")

    def _failure(self, cause: Exception) -> Error:
        if not self.is_lost(cause):
            return Error(_native.rejected(self.words(cause)))
        message = f"the connection cannot be used: {self.words(cause)}"
        return error("E0601", message, "any rows so far are incomplete; connect again")


@contextmanager
def _alarm(seconds: float | None, ring: Callable[[], None]) -> Iterator[threading.Event]:
    has_rung, is_over = threading.Event(), threading.Event()
    if seconds is None:
        yield has_rung
        return

    def watch() -> None:
        while not is_over.wait(SECONDS_BETWEEN_CANCELS if has_rung.is_set() else seconds):
            has_rung.set()
            ring()

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield has_rung
    finally:
        is_over.set()
        # A late request would stop the caller's next statement.
        watcher.join()


def overtaken() -> Error:
    """The error of a stream whose engine has one result at a time."""
    return usage(
        "the connection ran another statement before this stream had ended",
        "use `run`, or give the stream a connection of its own",
    )
