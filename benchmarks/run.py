"""Run the benchmarks and print one table. Each first checks that both sides agree."""

import argparse
import tempfile
from importlib import import_module
from pathlib import Path

BENCHMARKS = (
    "whole_study",
    "first_release",
    "loading",
    "small_files",
    "daily_tables",
    "measure",
    "tick_statistics",
    "many_symbols",
    "start_up",
    "matrices",
    "identification",
    "projections",
    "policy_factors",
    "firm_events",
    "panel",
    "event_regressions",
    "news",
    "large_tape",
    "lakes",
    "growth",
    "cluster",
)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", choices=BENCHMARKS, action="append")
parser.add_argument("--repeats", type=int, default=5, help="a time is the median of this many")
arguments = parser.parse_args()

print("| job | eventspec | peer | ratio | target | |\n|---|---|---|---|---|---|")
for name in arguments.only or BENCHMARKS:
    with tempfile.TemporaryDirectory() as scratch:
        for row in import_module(name).rows(Path(scratch), arguments.repeats):
            cells = (row.job, row.ours, row.peer, row.ratio, row.target)
            outcome = {True: "met", False: "MISSED", None: ""}[row.met]
            print(f"| {' | '.join(cells)} | {outcome} |", flush=True)
