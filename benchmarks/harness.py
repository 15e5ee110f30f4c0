"""Time processes or calls side by side, and describe each comparison in one row."""

import gc
import json
import os
import statistics
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from timeit import timeit

import psutil

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
EVENTSPEC = [sys.executable, "-m", "eventspec"]
# One thread; and freed arrays go back to the system, so that none hides in the memory before a fit.
MEASURING_ENV = {
    **dict.fromkeys(("OMP_NUM_THREADS", "NUMBA_NUM_THREADS", "RAYON_NUM_THREADS"), "1"),
    "MALLOC_MMAP_THRESHOLD_": "1000000",
    "MALLOC_TRIM_THRESHOLD_": "8000000",
}


@dataclass(frozen=True)
class Timing:
    seconds: float
    megabytes: float
    output: str


@dataclass(frozen=True)
class Row:
    job: str
    ours: str
    peer: str
    ratio: str
    target: str
    met: bool | None


def in_turn(calls: list, repeats: int) -> list[list]:
    """Make the calls one after another, so many times over. Return the results of each call."""
    rounds = [[call() for call in calls] for _ in range(repeats)]
    return [list(results) for results in zip(*rounds, strict=True)]


def _compared(job: str, ours: list, peer: list, field: str, words: str, target: str, is_met) -> Row:
    """Describe runs that were taken in turn, by the median and the range of their ratios."""
    ours, peer = ([getattr(run, field, run) for run in side] for side in (ours, peer))
    ratios = [b / a if words == "faster" else a / b for a, b in zip(ours, peer, strict=True)]
    ratio, show = statistics.median(ratios), duration if field == "seconds" else "{:.0f} MB".format
    spread = f"{min(ratios):.2f} to {max(ratios):.2f}" if len(ratios) > 1 else "a single run"
    shown = (show(statistics.median(side)) for side in (ours, peer))
    return Row(job, *shown, f"{ratio:.2f} times {words} ({spread})", target, is_met(ratio))


def faster(job: str, ours: list, peer: list, times: float | None) -> Row:
    target = {None: "none", 1: "no slower"}.get(times, f"{times} times faster")
    return _compared(job, ours, peer, "seconds", "faster", target, lambda r: times and r >= times)


def within(job: str, ours: list, peer: list, times: float | None) -> Row:
    target = f"at most {times}" if times else "none"
    return _compared(job, ours, peer, "seconds", "as long", target, lambda r: times and r <= times)


def memory_row(job: str, ours: list, peer: list, most: float | None) -> Row:
    target = f"at most {most}" if most else "none"
    return _compared(job, ours, peer, "megabytes", "as much", target, lambda r: most and r <= most)


def under(job: str, runs: list, megabytes: int) -> Row:
    peak = max(getattr(run, "megabytes", run) for run in runs)
    return Row(job, f"{peak:.0f} MB", "", "", f"under {megabytes} MB", peak < megabytes)


def measured_here(call) -> tuple[float, float, object]:
    """Return a call's seconds, the megabytes by which it raised the peak memory, and its answer."""
    gc.collect()
    Path("/proc/self/clear_refs").write_text("5")  # the peak starts again from here
    before, start = psutil.Process().memory_info().rss, time.perf_counter()
    answer = call()
    seconds = time.perf_counter() - start
    peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024
    return seconds, (peak - before) / 1e6, answer


def timed(command: list, *, watch: bool = False, env: dict | None = None) -> Timing:
    """Run a command to its end. With `watch`, sample the memory of it and its children."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(
            list(map(str, command)), stdout=output, stderr=errors, env=os.environ | (env or {})
        )
        while watch and process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(one.memory_info().rss for one in family))
            time.sleep(0.02)
        status = process.wait()
        seconds = time.perf_counter() - start
        output.seek(0)
        errors.seek(0)
        if status:
            raise SystemExit(f"{command} exited {status}:\n{errors.read()}")
        return Timing(seconds, peak / 1e6, output.read())


@dataclass(frozen=True)
class Answered:
    seconds: float
    megabytes: float
    answer: list


def self_timed(commands: list[list], repeats: int) -> list[list[Answered]]:
    """Run scripts in turn that print their seconds and their answer. Memory counts imports too."""

    def run(command: list) -> Answered:
        timing = timed(command, watch=True)
        seconds, answer = json.loads(timing.output)
        return Answered(seconds, timing.megabytes, answer)

    return in_turn([partial(run, command) for command in commands], repeats)


def self_measured(commands: list[list], repeats: int) -> list[list[Answered]]:
    """Run scripts in turn, on one thread, that print what `measured_here` returns."""

    def run(command: list) -> Answered:
        return Answered(*json.loads(timed(command, env=MEASURING_ENV).output))

    return in_turn([partial(run, command) for command in commands], repeats)


def query(warehouse: Path, sql: str) -> list[dict]:
    command = [*EVENTSPEC, "sql", sql, "--format", "json", "--warehouse", warehouse]
    return json.loads(timed(command).output)


def script(name: str) -> list:
    return [sys.executable, ROOT / "benchmarks" / name]


def warm_seconds(ours, peer, repeats: int) -> list[list[float]]:
    """Time two calls in turn, on one thread."""
    import numba
    import numpy as np
    from threadpoolctl import threadpool_limits

    numba.set_num_threads(1)
    with threadpool_limits(1):
        calls = [max(round(0.2 / timeit(side, number=1)), 1) for side in (ours, peer)]
        pairs = [
            [timeit(side, number=n) / n for side, n in zip((ours, peer), calls, strict=True)]
            for _ in range(repeats)
        ]
    return np.transpose(pairs).tolist()


def race(job, ours, peer, repeats, *, target=None, rtol=1e-9, atol=0.0) -> Row:
    """Time two calls, after checking that their answers agree."""
    import numpy as np

    np.testing.assert_allclose(ours(), peer(), rtol=rtol, atol=atol, err_msg=job)
    return faster(job, *warm_seconds(ours, peer, repeats), target)


def duration(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"
