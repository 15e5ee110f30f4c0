"""A first run and an unchanged rerun of fomc-assets.yaml, beside a plain pandas script."""

import json
import math
import sys
from pathlib import Path

from harness import EVENTSPEC, SHARED, Row, faster, script, timed

SPEC = SHARED / "studies/fomc-assets.yaml"


def rows(scratch: Path, repeats: int) -> list[Row]:
    if not SPEC.exists():
        print(f"skipped: {SPEC} is absent", file=sys.stderr)
        return []
    firsts, reruns, peers = [], [], []
    for attempt in range(repeats):
        warehouse = ["--warehouse", scratch / f"study-{attempt}.duckdb"]
        firsts.append(timed([*EVENTSPEC, "run", SPEC, *warehouse]))
        reruns.append(timed([*EVENTSPEC, "run", SPEC, *warehouse]))
        peers.append(timed([*script("peers/fomc_pandas.py"), SHARED / "data"]))

    shown = timed([*EVENTSPEC, "show", "fomc-assets", "impact", "--format", "json", *warehouse])
    ours = {
        (r["window"], r["outcome"]): r for r in json.loads(shown.output) if r["term"] == "UST2Y"
    }
    theirs = [line.split() for line in peers[-1].output.splitlines()]
    assert len(theirs) == len(ours) == 6
    for window, outcome, slope, error in theirs:
        assert math.isclose(ours[window, outcome]["estimate"], float(slope), rel_tol=1e-9)
        assert math.isclose(ours[window, outcome]["std_error"], float(error), rel_tol=1e-9)

    return [
        faster("first run of fomc-assets.yaml, against a pandas script", firsts, peers, 1.5),
        faster("its unchanged rerun, against that script", reruns, peers, 6),
    ]
