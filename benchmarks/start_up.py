"""What `--help` and `history` import, and their time beside the bare imports."""

import subprocess
import sys
from pathlib import Path

from harness import EVENTSPEC, ROOT, Row, median_seconds, timed

HEAVY = {"pandas", "scipy", "numba", "statsmodels"}
BARE = [sys.executable, "-c", "import duckdb, pydantic, yaml, pluggy, typer"]


def rows(scratch: Path, repeats: int) -> list[Row]:
    warehouse = ["--warehouse", str(scratch / "demo.duckdb")]
    timed([*EVENTSPEC, "run", ROOT / "specs/demo.yaml", *warehouse])
    found = []
    for arguments in (["--help"], ["history", *warehouse]):
        pairs = [(timed([*EVENTSPEC, *arguments]), timed(BARE)) for _ in range(repeats)]
        ours, bare = (median_seconds(list(side)) for side in zip(*pairs, strict=True))
        traced = [sys.executable, "-X", "importtime", *EVENTSPEC[1:], *arguments]
        trace = subprocess.run(traced, capture_output=True, text=True, check=True).stderr
        imported = {line.rpartition("|")[2].strip() for line in trace.splitlines()}
        found.append(
            Row(
                f"eventspec {arguments[0]}, against importing five light libraries",
                *(f"{ours:.2f} s", f"{bare:.2f} s", f"{ours / bare:.1f} times as long"),
                *("imports no pandas, SciPy, numba or statsmodels", not imported & HEAVY),
            )
        )
    return found
