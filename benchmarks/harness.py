"""Time whole processes side by side, and describe each comparison in one row."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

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
    met: bool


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
