"""Progress on standard error: a bar on a terminal, else a plain line now and then."""

from __future__ import annotations

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from eventspec.cli import console
from eventspec.execution.progress import Progress
from eventspec_warehouse.coded_warning import CodedWarning

_SECONDS_BETWEEN_LINES = 10.0


class _Console(Progress):
    def warn(self, warning: CodedWarning) -> None:
        console.warn([warning])

    def wait(self, reason: str) -> None:
        """Say why the running plugin makes no progress."""


class _Waits(logging.Handler):
    def __init__(self, progress: _Console) -> None:
        super().__init__()
        self._progress = progress

    def emit(self, record: logging.LogRecord) -> None:
        self._progress.wait(record.getMessage())


class _Lines(_Console):
    """Prints a line every few seconds, and so nothing on short work, to keep logs short."""

    def __init__(self) -> None:
        self._title, self._shown_at = "", time.monotonic()
        self._reasons_given: set[str] = set()

    def start(self, title: str, done: int, total: int) -> None:
        self._title = title
        self._show(f"{done} of {total} executions done")

    def advance(self, done: float, total: float) -> None:
        self._show(f"{done:,.0f} of {total:,.0f}")

    def wait(self, reason: str) -> None:
        if reason not in self._reasons_given:
            self._reasons_given.add(reason)
            console.note(f"working on {self._title}: {reason}")

    def _show(self, state: str) -> None:
        if time.monotonic() - self._shown_at >= _SECONDS_BETWEEN_LINES:
            console.note(f"working on {self._title}: {state}")
            self._shown_at = time.monotonic()


class _Bar(_Console):
    """Shows a bar that disappears when the work is done."""

    def __init__(self) -> None:
        from rich import progress
        from rich.console import Console

        self.bar = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._title, self._done = "checking the inputs", 0
        self._task = self.bar.add_task(self._title, total=None)

    def start(self, title: str, done: int, total: int) -> None:
        self._title, self._done = title, done
        self.bar.update(self._task, description=title, completed=done, total=total)

    def advance(self, done: float, total: float) -> None:
        completed = self._done + min(done / (total or 1), 0.999)
        self.bar.update(self._task, description=self._title, completed=completed)

    def wait(self, reason: str) -> None:
        self.bar.update(self._task, description=f"{self._title}: {reason}")


@contextmanager
def showing_progress(*, quiet: bool = False) -> Iterator[Progress]:
    with ExitStack() as stack:
        progress = _Console() if quiet else _Bar() if sys.stderr.isatty() else _Lines()
        if isinstance(progress, _Bar):
            stack.enter_context(progress.bar)
        waits, handler = logging.getLogger("eventspec.waits"), _Waits(progress)
        waits.setLevel(logging.INFO)
        waits.addHandler(handler)
        stack.callback(waits.removeHandler, handler)
        yield progress
