"""`abnormal_returns` beside the package eventstudy and a plain loop; and its growth."""

import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

import eventspec as es
from harness import EVENTSPEC, ROOT, Row, in_turn, memory_row, race, timed, under, within

sys.path.append(str(ROOT / "tests"))
from plain_event_study import plain_study

DAYS = pd.bdate_range("2000-01-03", periods=4000)
SPEC = """\
study: firms
sources:
  daily: {use: table, path: returns.parquet}
  news: {use: table, path: events.parquet}
analyses:
  effect: {use: abnormal_returns, data: news, returns: daily, market: MKT}
"""


def simulated(firms, events):
    """Return the returns as firms by days, with the market last; and the events' firms and days."""
    rng = np.random.default_rng(0)
    market = rng.normal(0, 0.01, len(DAYS))
    returns = np.vstack([market + rng.normal(0, 0.02, (firms, len(DAYS))), market])
    names = np.array([*(f"F{number:04}" for number in range(firms)), "MKT"])
    return returns, names, rng.integers(firms, size=events), rng.integers(300, 3990, events)


def against_peers(scratch, repeats):
    import eventstudy

    returns, names, firms, day_0 = simulated(500, 10_000)
    wide = pd.DataFrame(returns.T, columns=names).assign(date=DAYS)
    events = pd.DataFrame({"symbol": names[firms], "date": DAYS[day_0]})
    ours = partial(es.fit, "abnormal_returns", events, returns=wide, market="MKT")
    market, regressors = returns[-1], np.column_stack([np.ones(len(DAYS)), returns[-1]])
    plain = partial(
        plain_study, returns, market, 0 * market, regressors, firms, day_0, [-260, -11], [-1, 1]
    )
    yield race(
        "`abnormal_returns`, 10,000 events and every test, against a NumPy loop",
        lambda: ours().estimates.statistic,
        lambda: [statistic for statistic, _ in plain()[0].values()],
        repeats,
        target=10,
        rtol=1e-7,
    )
    wide.to_csv(scratch / "returns.csv", index=False)
    eventstudy.Single.import_returns(scratch / "returns.csv")
    listed = [
        {"security_ticker": symbol, "market_ticker": "MKT", "event_date": date}
        for symbol, date in zip(events.symbol, events.date.to_numpy(), strict=True)
    ]
    theirs = partial(
        eventstudy.Multiple.from_list, listed, eventstudy.Single.market_model, (-1, 1), 250, 9
    )
    job = "the same, against the package eventstudy, which has only t tests"
    yield race(job, lambda: ours().tables["days"].caar, lambda: theirs().CAAR, repeats, target=20)


def whole_run(folder, firms, events, dates=None):
    """Write a study, and return a call that runs it afresh and checks that no event was lost."""
    returns, names, firms, day_0 = simulated(firms, events)
    if dates:  # the worst case for the correlations: every firm lacks days of its own
        day_0 = 300 + 300 * (day_0 % dates)
        returns[:-1, np.arange(len(DAYS)) % 300 == 200] *= np.where(
            np.random.default_rng(1).random((len(names) - 1, 13)) < 0.5, np.nan, 1
        )
    folder.mkdir()
    columns = {
        "symbol": pa.array(names).take(np.arange(len(names)).repeat(len(DAYS))),
        "date": np.tile(DAYS.to_numpy("M8[D]"), len(names)),
        "return": returns.ravel(),
    }
    pq.write_table(pa.table(columns), folder / "returns.parquet")
    pq.write_table(
        pa.table({"symbol": names[firms], "date": DAYS.to_numpy("M8[D]")[day_0]}),
        folder / "events.parquet",
    )
    (folder / "s.yaml").write_text(SPEC)

    def run():
        warehouse = folder / "w.duckdb"
        warehouse.unlink(missing_ok=True)
        timing = timed([*EVENTSPEC, "run", folder / "s.yaml", "--warehouse", warehouse], watch=True)
        assert f"over {events:,} events" in timing.output
        return timing

    return run


def growth(scratch, repeats):
    large, small = in_turn(
        [whole_run(scratch / "large", 5000, 100_000), whole_run(scratch / "small", 500, 10_000)],
        repeats,
    )
    yield within(
        "a study of 100,000 events on 20 million firm-days, against a tenth", large, small, 12
    )
    yield under("its peak memory", large, 2000)
    many, few = in_turn(
        [whole_run(scratch / "many", 500, 16_000, 2), whole_run(scratch / "few", 500, 4000, 2)],
        repeats,
    )
    yield memory_row("the peak memory with 8,000 events on each date, against 2,000", many, few, 2)


def rows(scratch: Path, repeats: int) -> list[Row]:
    warnings.simplefilter("ignore", es.EventspecWarning)
    return [*against_peers(scratch, repeats), *growth(scratch, repeats)]
