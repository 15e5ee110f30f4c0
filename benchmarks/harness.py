"""Time processes or calls side by side, and describe each comparison in one row."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from timeit import timeit

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
EVENTSPEC = [sys.executable, "-m", "eventspec"]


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


def timed(command: list) -> Timing:
    """Run a command to its end, and return its wall time, peak memory and output."""
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        process = subprocess.Popen([str(part) for part in command], stdout=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read()
    if process.returncode:
        raise SystemExit(f"{command} exited {process.returncode}:\n{text}")
    unit = 1 << 20 if sys.platform == "darwin" else 1 << 10
    return Timing(seconds, usage.ru_maxrss / unit, text)


def median_seconds(timings: list[Timing]) -> float:
    return statistics.median(timing.seconds for timing in timings)


def script(name: str) -> list:
    return [sys.executable, ROOT / "benchmarks" / name]


def race(job, ours, peer, repeats, *, target=None, rtol=1e-9, atol=0.0) -> Row:
    """Time two warm calls in turn, on one thread, after checking that their answers agree."""
    import numba
    import numpy as np
    from threadpoolctl import threadpool_limits

    numba.set_num_threads(1)
    np.testing.assert_allclose(ours(), peer(), rtol=rtol, atol=atol, err_msg=job)
    with threadpool_limits(1):
        calls = [max(round(0.2 / timeit(side, number=1)), 1) for side in (ours, peer)]
        pairs = [
            [timeit(side, number=n) / n for side, n in zip((ours, peer), calls, strict=True)]
            for _ in range(repeats)
        ]
    own, other = np.median(pairs, axis=0)
    wanted = {None: "none", 1: "no slower"}.get(target, f"{target} times faster")
    met = None if target is None else bool(other / own >= target)
    return Row(job, _time(own), _time(other), f"{other / own:.1f} times faster", wanted, met)


def _time(seconds: float) -> str:
    return f"{seconds:.2f} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"
