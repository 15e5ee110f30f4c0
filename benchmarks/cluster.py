"""What an execution and a byte cost on a Dask cluster of one worker, on loopback."""

import sys
from pathlib import Path

import numpy as np

from harness import ROOT, Row, within
from matrices import first_run, slopes

sys.path.append(str(ROOT / "tests"))
from dask_cluster import started_cluster

PLUGIN = """
import pyarrow as pa
import eventspec as es

class Count(es.Estimator):
    def fit(self, data, context):
        return es.Result(pa.table({"term": ["rows"], "estimate": [float(len(data))]}))

@es.hookimpl
def eventspec_estimators():
    return {"count": Count}
"""
SPEC = """
study: s
datasets: {rows: {sql: "SELECT range %% %d AS g, sin(range) AS x FROM range(%d)"}}
analyses: {fit: {use: count, data: rows, by: g}}
"""
EXECUTIONS, ROWS, BYTES_A_ROW = 10_000, 20_000_000, 16


def rows(scratch: Path, repeats: int) -> list[Row]:
    (plugin := scratch / "count.py").write_text(PLUGIN)

    def seconds(groups: int, size: int) -> list[float]:
        ways = (("--scheduler", cluster.address), ("--workers", 1))
        runs = [first_run(scratch, SPEC % (groups, size), "--plugin", plugin, *way) for way in ways]
        assert slopes(runs[0][1]) == slopes(runs[1][1])
        return [timing.seconds for timing, _ in runs]

    def row(job: str, groups: int, size: int, base: np.ndarray, units: float) -> Row:
        found = np.array([seconds(groups, size) for _ in range(repeats)])
        far, near = ((found - base) / units).T.tolist()
        return within(f"{job} on a cluster, against one process", far, near, None)

    with started_cluster(scratch / "far") as cluster:
        cluster.add_workers(1)
        base = np.median([seconds(1, 1) for _ in range(repeats)], axis=0)
        return [
            row("a study that does nothing", 1, 1, 0 * base, 1),
            row("each further execution", EXECUTIONS, EXECUTIONS, base, EXECUTIONS),
            row("each 100 MB of input", 4, ROWS, base, ROWS * BYTES_A_ROW / 1e8),
        ]
