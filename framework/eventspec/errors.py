"""The errors and the warning that eventspec raises."""

import traceback
from pathlib import Path
from typing import Any

from eventspec_warehouse.errors import EventspecError, InputError, MachineError, ManyErrors

__all__ = [
    "EventspecError",
    "EventspecWarning",
    "InputError",
    "MachineError",
    "ManyErrors",
    "PluginError",
    "describe_crash",
    "unexpected",
]


class PluginError(EventspecError):
    """A plugin crashed or broke its contract. From `es.run`, `run` holds what was stored."""

    run: Any = None


class EventspecWarning(UserWarning):
    """A warning from a study or a fit, as Python code sees it."""


def unexpected(error: Exception) -> EventspecError:
    """Wrap a failure that is eventspec's own."""
    wrapped = EventspecError(
        f"eventspec failed: {type(error).__name__}: {error}",
        "run with --debug for the traceback, and report it.",
    )
    wrapped.__cause__ = error
    return wrapped


def describe_crash(error: BaseException) -> str:
    """Name an exception and the innermost line that belongs to a plugin, not to a library."""
    summary = f"{type(error).__name__}: {error}".removesuffix(": ")
    frames = traceback.extract_tb(error.__traceback__)
    outside = [frame for frame in frames if not frame.filename.startswith(("<", _HERE))]
    if not outside:
        return summary
    folder = str(Path(outside[0].filename).parent)
    frame = [frame for frame in outside if frame.filename.startswith(folder)][-1]
    return f"{summary} (at {Path(frame.filename).name}:{frame.lineno})"


_HERE = str(Path(__file__).parent / "_")[:-1]
