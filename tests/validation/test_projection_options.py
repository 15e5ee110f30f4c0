import numpy as np
import pandas as pd
import pytest

from simulated import confounded, covers, firms, project

pytestmark = pytest.mark.validation
HORIZONS = [0, 4, 12]
USUAL = {"by": "seed", "horizons": HORIZONS, "lags": {"y": 1}}


def stacked(draw, count):
    return pd.concat(draw(seed).assign(seed=seed) for seed in range(count))


def by_horizon(rows, truth):
    return {f"h = {h}": covers(rows[rows.horizon == h], truth(h)) for h in HORIZONS}


def persistent(seed, root, periods):
    """An autoregression that responds by root^h, and a second one that does not respond."""
    z, y, still = np.random.default_rng(seed).normal(size=(3, periods + 100))
    y += z
    for t in range(1, len(y)):
        y[t] += root * y[t - 1]
        still[t] += root * still[t - 1]
    return pd.DataFrame({"date": range(len(y)), "z": z, "y": y, "still": still})[100:]


def test_panels(publish):
    data, rows = stacked(lambda seed: firms(seed, 30, 200, holes=0.05), 500), []
    mean = 1 + data.groupby("seed").exposure.mean()
    for name, more in {
        "average, Driscoll-Kraay": {},
        "average, by date": {"covariance": "cluster", "cluster": "date"},
        "average, by entity": {"covariance": "cluster", "cluster": "firm"},
        "average, instrument": {"instrument": "m"},
        "exposure, time effects": {"interact": "exposure", "time_effects": True},
        "own shock, time effects": {"shock": "own", "confounders": "x3", "time_effects": True},
    }.items():
        found = project(data, **USUAL | {"entity": "firm", "lags": {}} | more).estimates
        size = found.seed.map(mean) if name.startswith("average") else 1
        found[["conf_low", "conf_high"]] = found[["conf_low", "conf_high"]].div(size, axis=0)
        rows.append({"response and errors": name} | by_horizon(found, lambda h: 0.5**h))
    table = publish(pd.DataFrame(rows)).set_index("response and errors")
    assert (table.drop("average, by entity") > 0.88).all(axis=None)


def test_states(publish):
    def draw(seed):
        rows, rng = confounded(seed, 300), np.random.default_rng([seed, 1])
        rows["p"] = 0.5 + 0.5 * np.sin(rng.normal(scale=0.5, size=300).cumsum())
        rows["s"] = 1.0 * (rows.p > 0.5)
        for name, extra in {"s": rows.z * rows.s.shift(), "p": rows.z * rows.p.shift()}.items():
            rows[f"y_{name}"] = rows.y + extra
        return rows.assign(y_sign=rows.y + rows.z.clip(0))

    data, rows = stacked(draw, 1000), []
    for name, more in {
        "0/1 state": {"outcomes": "y_s", "state": "s"},
        "probability": {"outcomes": "y_p", "state": "p"},
        "0/1 state, instrument": {"outcomes": "y_s", "state": "s", "instrument": "m"},
        "probability, instrument": {"outcomes": "y_p", "state": "p", "instrument": "m"},
        "asymmetric": {"outcomes": "y_sign", "asymmetric": True},
    }.items():
        result = project(data, **USUAL | {"horizons": 0} | more)
        truths = {"z:high": 2, "z:low": 1, "z:difference": 1}
        row = {
            term[2:]: covers(own, truths[term])
            for term, own in result.estimates.groupby("term", sort=False)
        }
        sets = result.tables.get("robust_sets")
        row["robust set, high"] = "" if sets is None else covers(sets.query("term == 'z:high'"), 2)
        later = project(data, **USUAL | {"horizons": [12]} | more).estimates
        row["difference, h = 12"] = covers(later.query("term == 'z:difference'"), 0)
        rows.append({"split": name} | row)
    assert (publish(pd.DataFrame(rows))[["high", "low", "difference"]] > 0.88).all(axis=None)


def test_simultaneous(publish):
    data, rows = stacked(lambda seed: persistent(seed, 0.8, 300), 1000), []
    usual = USUAL | {"confounders": [], "horizons": 12, "simultaneous": True}
    for name, more in {
        "hac": {},
        "lag_augmented": {"lag_augmented": True},
        "bootstrap": {"covariance": "bootstrap", "draws": 200},
        "median": {"quantiles": 0.5, "draws": 100},
    }.items():
        found = project(data, **usual | more).estimates.eval("truth = 0.8 ** horizon")
        row = {"errors": name}
        for title, side in {"pointwise bands": "conf", "simultaneous band": "band"}.items():
            inside = found.truth.between(found[f"{side}_low"], found[f"{side}_high"])
            row[title] = inside.groupby(found.seed).all().mean()
        null = project(data, **usual | more | {"outcomes": "still", "lags": {"still": 1}})
        tests = null.tables["diagnostics"].query("term == 'joint_test'")
        rows.append(row | {"size of the joint test": (tests.p_value < 0.05).mean()})
    assert (publish(pd.DataFrame(rows))["simultaneous band"] > 0.85).all()


def test_persistence(publish):
    rows = []
    for root, periods in ((0.95, 100), (0.95, 300), (0.5, 300)):
        data = stacked(lambda seed, case=(root, periods): persistent(seed, *case), 1000)
        for name in ("plain", "lag_augmented", "bias_correction", "smooth"):
            more = {"confounders": [], "horizons": 12} | ({} if name == "plain" else {name: True})
            found = project(data, **USUAL | more).estimates
            errors = found.estimate - root**found.horizon
            row = {"root": str(root), "periods": periods, "option": name}
            row |= by_horizon(found, lambda h, root=root: root**h)
            rows.append(
                row
                | {
                    "bias, h = 12": errors[found.horizon == 12].mean(),
                    "RMSE": (errors**2).mean() ** 0.5,
                }
            )
    table = publish(pd.DataFrame(rows)).set_index(["option", "root", "periods"]).sort_index()
    bias = table["bias, h = 12"].abs()
    assert (bias["bias_correction", "0.95"] < 0.7 * bias["plain", "0.95"]).all()
    assert (table.RMSE["smooth"] < table.RMSE["plain"]).all()
    assert (table["h = 12"]["lag_augmented"] > table["h = 12"]["plain"]).all()
