"""Compiled kernels, and running them on several threads.

Importing numba takes half a second, so import a module of kernels where it is first needed.
"""

import hashlib
import inspect
import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from eventspec.toolkit.numerics.arrays import Progress

Function = TypeVar("Function", bound=Callable[..., Any])
Piece = TypeVar("Piece")
Answer = TypeVar("Answer")


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Logs each compilation, so that the command line can say what it is waiting for."""

    def on_start(self, _: event.Event) -> None:
        logging.getLogger("eventspec.waits").info("compiling its code, which later runs reuse")

    def on_end(self, _: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())


def kernel(function: Function) -> Function:
    """Decorate a function of arrays, to compile it with numba on first use and cache it on disk.

    A kernel releases Python's lock, so `in_parallel` can run it on several threads. It may reorder
    sums, and dividing by zero gives NaN or infinity. Importing `kernel` loads numba, which takes
    half a second: keep kernels in a module of their own, and import that inside `fit`.
    """
    # numba watches only a kernel's own file, so the ones that it imports go into its cached name.
    borrowed = hashlib.sha256(Path(__file__).read_bytes())
    for value in function.__globals__.values():
        inner = getattr(value, "py_func", None)
        if inspect.isfunction(inner) and inner.__module__ != function.__module__:
            borrowed.update(inner.__qualname__.encode() + Path(inspect.getfile(inner)).read_bytes())
    function.__qualname__ += "_" + borrowed.hexdigest()[:8]
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"contract", "reassoc"},
    }
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, numba.njit(**options)(function))


def in_parallel(
    work: Callable[[Piece], Answer], pieces: Sequence[Piece], progress: Progress | None = None
) -> Iterator[Answer]:
    """Call `work` on each of the `pieces`, on several threads, and yield the answers in order.

    The order keeps sums the same for any number of threads. `work` should be a `kernel`, or spend
    its time in one.
    """
    threads = min(numba.get_num_threads(), len(pieces))
    answers = map(work, pieces) if threads < 2 else _on_threads(work, pieces, threads)
    for done, answer in enumerate(answers, 1):
        if progress:
            progress(done, len(pieces))
        yield answer


def _on_threads(
    work: Callable[[Piece], Answer], pieces: Sequence[Piece], threads: int
) -> Iterator[Answer]:
    waiting: deque[Future[Answer]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for piece in pieces:
            waiting.append(pool.submit(work, piece))
            if len(waiting) > 2 * threads:  # bounds the memory, and the wait after Ctrl-C
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
