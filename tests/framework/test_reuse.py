"""Fingerprints: what is reused, what is refitted, and that nothing is ever stale."""

import random
import re

import duckdb
import pandas as pd
import pytest

import eventspec as es
from support import PROBE, searched_first

pytestmark = pytest.mark.slow

EDITS = {
    "a comment": ("s.yaml", "seed: 1", "seed: 1  # a comment", []),
    "a renamed analysis": ("s.yaml", "  level:", "  height:", []),
    "a renamed study": ("s.yaml", "study: chain", "study: other", []),
    "a renamed window": ("s.yaml", "tight", "narrow", []),
    "reordered keys": ("s.yaml", "column: y, noise: 1", "noise: 1.0, column: Y", []),
    "a default spelt out": ("s.yaml", "column: A", "column: A, noise: 0", []),
    "a filter that keeps the same rows": ("s.yaml", "size < 100", "size < 99", []),
    "a tick outside every window": ("day1.csv", ",50", ",51", []),
    "a tick at an edge": ("day1.csv", ",100", ",101", ["A"]),
    "a cell": ("rows.csv", "16.4", "16.5", ["y"]),
    "an event": ("events.csv", "02T14:00", "02T14:01", ["A"]),
    "a window": ("s.yaml", "end: 20min", "end: 10min", ["A"]),
    "a parameter": ("s.yaml", "noise: 1", "noise: 2", ["y"]),
    "the seed": ("s.yaml", "seed: 1", "seed: 2", ["A", "y"]),
    "the plugin's source": ("probe.py", ".mean()", ".median()", ["A", "y"]),
}


@pytest.mark.parametrize(("file", "old", "new", "refitted"), EDITS.values(), ids=EDITS)
def test_an_edit_refits_just_what_depends_on_it(lab, chain, file, old, new, refitted):
    lab.edit(file, old, new)
    assert chain.run() == refitted


def test_a_new_day_of_ticks_costs_one_file_and_no_fit(lab, chain):
    chain.write_day(3)
    assert "2 of its 3 executions are reused" in chain.plan()["ticks ticks"][1]
    assert chain.run() == []
    assert lab.json("history")[-1]["executed"] == 2  # the file, and `measure`


def test_a_numerical_library_refits_and_is_named(lab, chain):
    lab.write("site/numpy-99.0.dist-info/METADATA", "Name: numpy\nVersion: 99.0\n")
    arguments, env = ("s.yaml", "--plugin", "probe.py"), searched_first("site")
    assert re.search("numpy changed from .* to 99.0", lab.process("plan", *arguments, env=env).out)
    assert "(8 executed, 0 reused)" in lab.process("run", *arguments, env=env).out


def test_a_module_beside_a_plugin_file_counts_as_its_code(lab):
    lab.small("  m: {use: mean, data: rows, column: x}\n")
    lab.write("probe.py", "import shift\n" + PROBE.replace(".mean()", ".mean() + shift.BY"))
    for by in (1, 100):
        lab.write("shift.py", f"BY = {by}\n")
        assert lab.process("run", "s.yaml", "--plugin", "probe.py").status == 0
        assert lab.json("show", "small", "m")[0]["estimate"] == 4.5 + by


def test_warnings_return_with_a_reused_result_and_fresh_reuses_nothing(lab, chain):
    answer = lab.cli("run", "s.yaml", "--plugin", "probe.py")
    assert "(0 executed, 8 reused)" in answer.out
    assert "move: this is only a mean" in answer.err
    assert chain.run("--fresh") == ["A", "y"]


def test_draws_depend_on_neither_names_nor_other_blocks(lab, chain):
    first = lab.json("show", "chain", "level")
    lab.edit(
        "s.yaml", "analyses:", "analyses:\n  extra: {use: mean, data: rows, column: x, noise: 1}"
    )
    lab.edit("s.yaml", "  level:", "  height:")
    lab.edit("probe.py", "    noise: float", "    option: int = 3\n    noise: float")
    chain.run("--fresh")
    assert lab.json("show", "chain", "height") == first
    assert lab.json("show", "chain", "extra")[0]["estimate"] - 4.5 != pytest.approx(
        first[0]["estimate"] - 9.0375
    )


def test_what_no_fingerprint_can_cover_is_never_reused(lab):
    offset = 0

    class Local(es.Estimator):
        def fit(self, data, context):
            return es.Result(pd.DataFrame({"term": ["t"], "estimate": [offset]}))

    text = """
        study: s
        datasets: {d: {sql: "SELECT random() AS x"}, one: {sql: SELECT 1 AS x}}
        analyses: {a: {use: local, data: one}}
        """
    first = lab.run(text, plugins=[Local])
    offset = 1
    second = lab.run(text, plugins=[Local])
    assert first.table("d")["x"][0] != second.table("d")["x"][0]
    assert second.table("a")["estimate"][0] == 1


def test_a_users_table_is_read_by_content(lab):
    text = "study: s\ndatasets: {d: {sql: SELECT first(x) AS x FROM warehouse.mine}}"
    for rows, first in (("(1), (2)", 1), ("(2), (1)", 2), ("(3), (1)", 3)):
        with duckdb.connect(lab.warehouse) as connection:
            connection.sql(f"CREATE OR REPLACE TABLE mine AS FROM (VALUES {rows}) t(x)")
        assert lab.run(text).table("d")["x"][0] == first


@pytest.mark.parametrize("seed", range(3))
def test_random_edits_never_leave_a_stale_result(lab, chain, seed):
    rng = random.Random(seed)
    switches = [list(edit[:3]) for name, edit in EDITS.items() if "study" not in name]
    switches += [["s.yaml", "size <", "size > 1 AND size <"], ["s.yaml", "difference", "percent"]]
    for _ in range(10):
        for switch in rng.sample(switches, 2):
            file, old, new = switch
            if old in (lab.folder / file).read_text("utf-8"):
                lab.edit(file, old, new)
                switch[1:] = new, old  # going back revisits older executions
        chain.run()
        chain.run("--fresh", "--warehouse", "fresh.duckdb")
        reused, fresh = es.open_run("chain"), es.open_run("chain", warehouse="fresh.duckdb")
        assert (reused.names, reused.warnings) == (fresh.names, fresh.warnings)
        for name in fresh.names:
            pd.testing.assert_frame_equal(reused.table(name), fresh.table(name), check_exact=True)


def test_plan_explains_and_touches_nothing(lab, chain):
    assert {action for action, _ in chain.plan().values()} == {"reuse"}
    lab.edit("s.yaml", "end: 20min", "end: 10min")
    lab.edit("s.yaml", "noise: 1", "noise: 2")
    lab.write("fits.log", "")
    before = lab.warehouse.read_bytes()
    plan = chain.plan()
    assert plan["moves filter"][0] == "reuse"
    assert plan["moves measure"] == ("run", 'window tight: `end` changed from "20min" to "10min"')
    assert plan["move mean"] == ("may run", "only if the rows of moves change")
    assert plan["level mean"] == ("run", "analysis level: `noise` changed from 1.0 to 2.0")
    lab.edit("events.csv", ",2", ",3")
    assert chain.plan()["calendar events"] == ("run", "source calendar: events.csv changed")
    assert (lab.warehouse.read_bytes(), (lab.folder / "fits.log").read_text("utf-8")) == (
        before,
        "",
    )


def test_plan_validates_and_makes_no_warehouse(lab):
    assert {row["action"] for row in lab.json("plan", lab.small())} == {"run"}
    lab.edit("s.yaml", "outcomes", "outcome")
    lab.cli("plan", "s.yaml").refuses("s.yaml:7:", 'mean "outcomes"')
    assert not lab.warehouse.exists()


def test_a_hundred_unchanged_runs_hardly_grow_the_file(lab):
    text = """
        study: s
        sources: {m: {use: simulated_market, events: 40}}
        datasets: {d: {sql: "SELECT range AS x, sin(range) AS y FROM range(50000)"}}
        analyses: {a: {use: event_ols, data: d, outcomes: y, surprises: x}}
        """
    lab.run(text)
    first = lab.warehouse.stat().st_size
    for _ in range(99):
        lab.run(text)
    lab.run(text.replace("study: s", "study: t"), fresh=True)
    assert len(lab.json("history")) == 101
    assert lab.warehouse.stat().st_size - first < 4_000_000


def test_groups_that_were_stored_together_are_reused_singly_even_after_pruning(lab):
    lab.write("probe.py", PROBE)
    lab.write(
        "s.yaml",
        """
        study: s
        vars: {n: 12}
        datasets: {rows: {sql: "SELECT range // 3 AS g, range AS x FROM range(${n})"}}
        analyses: {m: {use: mean, data: rows, by: g, column: x}}
        """,
    )
    for rows, fits in ((12, 4), (14, 5), (13, 6), (6, 6)):
        lab.ok("run", "s.yaml", "--plugin", "probe.py", "--var", f"n={rows}")
        means = [
            sum(x := range(first, min(first + 3, rows))) / len(x) for first in range(0, rows, 3)
        ]
        assert [row["estimate"] for row in lab.json("show", "s", "m")] == means
        assert len((lab.folder / "fits.log").read_text("utf-8").split()) == fits
        if rows == 14:
            lab.ok("prune", "--keep", "1", "--yes")
