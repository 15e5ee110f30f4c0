"""Many executions, as whole processes that store their runs."""

import json
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np
import pandas as pd

from harness import EVENTSPEC, Row, faster, in_turn, query, script, timed

OUTCOMES, SURPRISES, EVENTS = 50, 20, 100
ONE_THREAD = {"NUMBA_NUM_THREADS": "1"}
VARIANTS = """
study: s
sources: {rows: {use: table, path: events.csv}}
matrix: {y_: %s, s_: %s}
analyses:
  fit:
    use: event_ols
    data: rows
    outcomes: y${y_}
    surprises: s${s_}
"""
TAUS = "0.2, 0.4, 0.6, 0.8"
BOOTSTRAPS = """
study: s
sources: {rows: {use: simulated_confounding}}
matrix: {tau: [0.2, 0.4, 0.6, 0.8], lags: [4, 6, 8, 10, 12, 14]}
analyses:
  fit:
    use: local_projection
    data: rows
    outcomes: y
    shock: z
    confounders: [x1, x2]
    lags: {y: "${lags}"}
    quantiles: ${tau}
    horizons: 12
"""
_numbers = count()


def first_run(scratch: Path, spec: str, *flags, env=None):
    """Return the timing of a run in a new warehouse, and that warehouse."""
    (scratch / "s.yaml").write_text(spec)
    warehouse = scratch / f"{next(_numbers)}.duckdb"
    command = [*EVENTSPEC, "run", scratch / "s.yaml", "--warehouse", warehouse, *flags]
    return timed(command, env=env), warehouse


def slopes(warehouse: Path) -> list[list[float]]:
    found = query(
        warehouse, "SELECT estimate, std_error FROM eventspec.estimates WHERE term <> 'const'"
    )
    return [list(row.values()) for row in found]


def variants(scratch: Path, outcomes: int) -> str:
    names = [*(f"y{j}" for j in range(OUTCOMES)), *(f"s{j}" for j in range(SURPRISES))]
    values = np.random.default_rng(0).normal(size=(EVENTS, len(names)))
    pd.DataFrame(values, columns=names).to_csv(scratch / "events.csv", index=False)
    return VARIANTS % (list(range(outcomes)), list(range(SURPRISES)))


def against_a_loop(scratch: Path, repeats: int) -> Row:
    spec = variants(scratch, OUTCOMES)
    loop = [*script("peers/variants_statsmodels.py"), scratch / "events.csv", OUTCOMES, SURPRISES]
    ours, peers = zip(
        *((first_run(scratch, spec), timed(loop)) for _ in range(repeats)), strict=True
    )
    np.testing.assert_allclose(slopes(ours[0][1]), json.loads(peers[0].output), rtol=1e-9)
    job = "1,000 variants of `event_ols`, stored, against a loop over statsmodels' formulas"
    return faster(job, [timing for timing, _ in ours], peers, 1)


def in_two_halves(scratch: Path) -> float:
    """Return the seconds of two unrelated runs of half the fits: the most that the cores give."""
    commands = []
    for number, taus in enumerate(("0.2, 0.4", "0.6, 0.8")):
        (spec := scratch / f"half-{number}.yaml").write_text(BOOTSTRAPS.replace(TAUS, taus))
        warehouse = scratch / f"{next(_numbers)}.duckdb"
        commands.append([*EVENTSPEC, "run", spec, "--workers", 1, "--warehouse", warehouse])
    with ThreadPoolExecutor(2) as pool:
        return max(run.seconds for run in pool.map(partial(timed, env=ONE_THREAD), commands))


def two_workers(scratch: Path, repeats: int) -> list[Row]:
    first_run(scratch, BOOTSTRAPS.replace("horizons: 12", "horizons: 0"))  # compiles the kernels
    on = [partial(first_run, scratch, BOOTSTRAPS, "--workers", n, env=ONE_THREAD) for n in (2, 1)]
    *runs, halves = in_turn([*on, partial(in_two_halves, scratch)], repeats)
    assert slopes(runs[0][0][1]) == slopes(runs[1][0][1])
    two, one = ([timing for timing, _ in side] for side in runs)
    return [
        faster("24 bootstrapped quantile projections on two workers, against one", two, one, 1.8),
        faster("two unrelated runs of half of them, against one worker", halves, one, None),
    ]


def rows(scratch: Path, repeats: int) -> list[Row]:
    return [against_a_loop(scratch, repeats), *two_workers(scratch, repeats)]
