"""Figures are checked by the numbers that they draw."""

import numpy as np
import pandas as pd
import pytest
from scipy import spatial

import eventspec as es
from support import ROOT, report_of

pytestmark = pytest.mark.slow


def line(axes, label):
    return next(one for one in axes.lines if one.get_label() == label)


def test_the_scatter_has_the_regressions_slope_whatever_the_controls():
    x, w, e = np.random.default_rng(0).normal(size=(3, 50))
    rows = pd.DataFrame({"x": x + w, "w": w, "y": 2 * x - w + e})
    rows["date"] = pd.date_range("2001-01-01", periods=50)
    result = es.fit("event_ols", rows, outcomes="y", surprises="x", controls="w")
    axes = result.plot()["scatter"].axes[0]
    _, dots, fit = axes.lines
    slope = result.estimates.set_index("term")["estimate"]["x"]
    assert np.polyfit(*dots.get_data(), 1) == pytest.approx(np.polyfit(*fit.get_data(), 1))
    assert np.polyfit(*fit.get_data(), 1)[0] == pytest.approx(slope)
    top = result.tables["influence"]["date"][:3].dt.strftime("%Y-%m-%d")
    assert [text.get_text() for text in axes.texts] == list(top)
    heights, edges, _ = result.plot()["weights"].axes[0].patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1)


def test_paths_volatility_units_and_the_curve(lab):
    run = es.run(ROOT / "specs/examples/price-paths.yaml")
    rows = run.table("paths")
    figures = run.plot("paths")
    axes = figures["volatility"].axes[0]
    assert axes.get_ylabel() == "log %"
    for label, is_event in (("events", True), ("control windows", False)):
        levels = rows[rows["is_event"] == is_event].pivot(index="time", columns="position")["SPX"]
        steps = np.diff(levels.to_numpy(float), prepend=0)
        minutes, sizes = line(axes, label).get_data()
        assert sizes == pytest.approx(np.sqrt((steps**2).mean(axis=0)))
        assert list(minutes) == list(range(-14, 46))
    assert len(run.plot("paths", {"symbol": "ust2y"})["paths"].axes) == 1
    first = figures["paths"].axes[0].lines[0].get_ydata()
    assert first == pytest.approx([0, *rows[rows["is_event"]]["SPX"][:60]])

    curve = run.plot("impact", {"outcome": "UST2Y", "before": "-5min"})["specification_curve"]
    chosen = run.table("impact").query("outcome == 'UST2Y' & term != 'const' & before == '-5min'")
    assert list(curve.axes[0].lines[0].get_ydata()) == sorted(chosen["estimate"])
    ticks = dict(zip(curve.axes[1].get_yticks(), curve.axes[1].get_yticklabels(), strict=True))
    marked = [ticks[y].get_text() for y in curve.axes[1].lines[0].get_ydata()]
    assert marked == [f"after = {one}" for one in chosen.sort_values("estimate")["after"]]


def test_a_rescaled_column_loses_its_unit(lab):
    run = lab.run("""
        study: s
        units: {surprise: points}
        sources: {m: {use: simulated_market, events: 9}}
        windows: {w: {use: around, start: -10min, end: 20min}}
        datasets:
          moves:
            from: m.events
            steps:
              - {use: measure, prices: m, window: w}
              - {use: derive, columns: {DOLLAR: DOLLAR * 100}}
              - {use: measure, prices: m, window: w, suffix: _2, change: percent}
          later: {sql: FROM moves LIMIT 8}
        analyses:
          fit: {use: event_ols, data: later, outcomes: [STOCKS, DOLLAR, DOLLAR_2],
                surprises: surprise}
        """)
    panels = run.plot("fit")["scatter"].axes
    assert [one.get_ylabel() for one in panels] == ["STOCKS (log %)", "DOLLAR", "DOLLAR_2 (%)"]
    assert panels[0].get_xlabel() == "surprise (points)"


def test_an_unbounded_set_ends_in_arrows():
    d, e = np.random.default_rng(1).normal(size=(2, 60))
    rows = pd.DataFrame({"d": d, "y": d + e, "is_event": np.arange(60) < 30})
    result = es.fit("heteroskedasticity", rows, outcomes="y", surprise="d")
    assert "interval" not in set(result.tables["robust_sets"]["shape"])
    figures = result.plot()
    markers = [one.get_marker() for one in figures["sets"].axes[0].lines]
    assert (markers.count("<"), markers.count(">")) == (2, 2)
    assert line(figures["clouds"].axes[0], "events").get_xdata() == pytest.approx(
        d[:30] - d[:30].mean()
    )


def test_responses_profiles_and_the_split_of_the_bias():
    s, c, k, e = np.random.default_rng(2).normal(size=(4, 200))
    rows = pd.DataFrame({"s": s + c, "c": c, "k": k + c, "y": s + c + e})
    rows["date"] = pd.date_range("2001-01-01", periods=200, freq="QS")
    options = {"outcomes": "y", "shock": "s", "confounders": "c", "controls": "k", "draws": 20}
    options |= {"horizons": 3, "approaches": ["one_step", "two_step"]}
    result = es.fit("local_projection", rows, **options)
    figures = result.plot()
    axes = figures["responses"].axes[0]
    assert axes.get_xlabel() == "quarters after the shock"
    one, two = (line(axes, name).get_ydata() for name in ("one step", "two step"))
    assert list(one) == list(result.estimates.query("method == 'one_step'")["estimate"])
    assert [bar.get_height() for bar in figures["bias"].axes[0].patches] == pytest.approx(two - one)
    result = es.fit("local_projection", rows, quantiles=[0.25, 0.75], **options)
    profile = line(result.plot({"horizon": 2})["quantiles"].axes[0], "two step")
    expected = result.estimates.query("method == 'two_step' & horizon == 2")
    assert profile.get_xydata().tolist() == expected[["quantile", "estimate"]].to_numpy().tolist()


def test_each_group_has_its_own_figures():
    rows = pd.DataFrame({"x": np.arange(90.0), "g": np.repeat(["a/b", None, "c"], 30)})
    rows["y"] = np.sin(rows["x"]) + rows["x"] * np.repeat([1, 2, 3], 30)
    figures = es.fit("event_ols", rows, outcomes="y", surprises="x", by="g").plot()
    titles = {name: one.axes[0].get_title("left") for name, one in figures.items()}
    assert titles["scatter-g=a%2Fb"].startswith("y: slope 0.9")
    assert titles["scatter-g=missing"].startswith("y: slope 2")
    assert next(iter(figures)) == "specification_curve"


def test_the_demo_gives_a_report_with_every_papers_figures(lab):
    page = report_of(es.run(ROOT / "specs/demo.yaml"))
    for caption in (
        "beats the oracle wherever",
        "eigenvalue",
        "Each factor",
        "Responses to a shock",
    ):
        assert caption in page


def test_a_legend_names_every_outcome():
    x = np.sin(np.arange(20.0))
    rows = pd.DataFrame({"x": x, "_a": x**3, "b": x**2, "c": np.where(x > -0.9, x**4, np.nan)})
    figure = es.fit("event_ols", rows, outcomes=["_a", "b", "c"], surprises="x").plot()["weights"]
    assert [text.get_text() for text in figure.legends[0].texts] == ["_a, b", "c"]


def test_figures_and_paper_tables_show_small_sample_inference(lab):
    run = es.run(ROOT / "specs/examples/few-events.yaml")
    figures, rows = run.plot("wild"), run.table("wild").query("term == 'surprise'")
    dots = figures["leave_one_out"].axes[0].lines[1].get_ydata()
    assert list(dots) == list(run.table("wild.leave_one_out").query("outcome == 'SPX'").estimate)
    assert list(figures["p_values"].axes[0].lines[2].get_xdata()) == list(rows.p_adjusted)
    table = lab.ok("show", "few-events", "wild", "--stars")
    assert f"[{rows.p_adjusted.iloc[-1]:.3f}]" in table
    fewest = run.table("wild.diagnostics").query("term == 'fewest_to_flip_significance:surprise'")
    line = next(line for line in table.splitlines() if "flip significance" in line)
    assert line.split()[-4:] == [f"{count:.0f}" for count in fewest.estimate]


def test_figures_and_paper_tables_show_states_and_joint_bands(lab):
    run = es.run(ROOT / "specs/examples/states.yaml")
    regimes, difference = run.plot("state")["responses"].axes
    rows = run.table("state").query("term == 'z:difference'")
    assert {"z:high", "z:low"} <= {line.get_label() for line in regimes.lines}
    assert list(difference.lines[1].get_ydata()) == list(rows.band_high)
    table = lab.ok("show", "states", "state", "--where", "horizon=0", "--columns", "term")
    assert f"[{rows.band_high.iloc[0]:.3f}]" in table
    least = "0.002"  # that the example's bootstrap draws can give
    assert ["joint", "p:", "z:low", least] in [line.split() for line in table.splitlines()]


def test_a_crowded_scatter_leaves_out_only_dots_that_others_hide():
    x, noise = np.random.default_rng(0).standard_t(3, size=(2, 60_000))
    figures = es.fit(
        "event_ols", pd.DataFrame({"x": x, "y": x + noise}), outcomes="y", surprises="x"
    ).plot()
    drawn = np.column_stack(figures["scatter"].axes[0].lines[1].get_data())
    points = np.column_stack([x, x + noise])
    size = np.ptp(points, axis=0)
    distances, _ = spatial.KDTree(drawn / size).query(points / size, p=np.inf)
    assert len(drawn) < len(points) / 10
    assert distances.max() <= 1 / 500
    axes = figures["weights"].axes[0]
    heights, edges, _ = axes.patches[0].get_data()
    assert axes.get_xlim()[0] <= edges[0] < edges[-1] <= axes.get_xlim()[1]
    assert axes.get_ylim()[0] == 0 < heights.max() <= axes.get_ylim()[1]
