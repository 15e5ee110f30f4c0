"""What `--help` and `history` import, and their time beside the bare imports."""

import subprocess
import sys
from pathlib import Path

from harness import EVENTSPEC, ROOT, Row, timed, within

HEAVY = {"pandas", "scipy", "numba", "statsmodels"}
BARE = [sys.executable, "-c", "import duckdb, pydantic, yaml, pluggy, typer"]


def rows(scratch: Path, repeats: int) -> list[Row]:
    warehouse = ["--warehouse", str(scratch / "demo.duckdb")]
    timed([*EVENTSPEC, "run", ROOT / "specs/demo.yaml", *warehouse])
    found = []
    for arguments in (["--help"], ["history", *warehouse]):
        pairs = [(timed([*EVENTSPEC, *arguments]), timed(BARE)) for _ in range(repeats)]
        ours, bare = zip(*pairs, strict=True)
        traced = [sys.executable, "-X", "importtime", *EVENTSPEC[1:], *arguments]
        trace = subprocess.run(traced, capture_output=True, text=True, check=True).stderr
        imported = {line.rpartition("|")[2].strip() for line in trace.splitlines()}
        assert not imported & HEAVY
        job = f"`eventspec {arguments[0]}`, against importing five light libraries"
        found.append(within(job, ours, bare, 2))
    return found
