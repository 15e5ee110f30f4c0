"""Bad specs: exit 2, a place, a cause, a remedy, and earlier runs untouched."""

import pytest

from support import SMALL

MEASURE = """\
study: m
sources:
  market: {use: simulated_market, events: 5, span: 30min}
windows:
  tight: {use: around, start: -10min, end: 20min}
datasets:
  moves:
    from: market.events
    steps: {use: measure, prices: market, window: tight, symbols: [STOCKS]}
"""


def small(old, new):
    assert old in SMALL
    return SMALL.replace(old, new)


def query(sql):
    return small("analyses:", f"  q:\n    sql: {sql}\nanalyses:")


FAULTS = {
    "broken YAML": (small("rows.csv}", "rows.csv"), 4, "not valid YAML"),
    "a tab": (small("  rows:", "\trows:"), 3, "not tabs"),
    "an unquoted variable": (small("rows.csv", "${x}/rows.csv"), 3, "in quotes"),
    "a tag": (SMALL + "seed: !!python/object/apply:os.getpid []", 8, "tag"),
    "an empty spec": ("", 1, "empty"),
    "no study": (small("study: small\n", ""), 1, '"study"'),
    "a repeated key": (SMALL + "study: again\n", 8, "repeated"),
    "a repeated name": (small("  kept:", "  ROWS: {from: fit}\n  kept:"), 5, "taken"),
    "an unset variable": (small("rows.csv", '"${folder}/rows.csv"'), 3, "--var folder="),
    "a cycle of variables": (SMALL + 'seed: "${a}"\nvars: {a: "${b}", b: "${a}"}', 9, "cycle"),
    "a cycle": (small("from: rows", "from: fit"), 5, "kept -> fit -> kept"),
    "a misspelt section": (small("analyses", "analysis"), 6, 'mean "analyses"'),
    "a misspelt key": (small("outcomes", "outcomse"), 7, 'mean "outcomes"'),
    "a misspelt plugin": (small("event_ols", "event_osl"), 7, 'mean "event_ols"'),
    "a plugin of another kind": (small("use: filter", "use: table"), 5, "is a source"),
    "a misspelt name": (small("data: kept", "data: kpet"), 7, 'mean "kept"'),
    "a misspelt table": (SMALL + "checks: {of: fit.weigths, rows: 1}", 8, 'mean "weights"'),
    "a misspelt choice": (small("x}", "x, covariance: hc_3}"), 7, 'mean "hc3"'),
    "a misspelt column": (small("outcomes: y", "outcomes: yy"), 7, 'mean "y"'),
    "a misspelt column in SQL": (small("x > 0", "xx > 0"), 5, 'mean "x"'),
    "a misspelt group": (small("x}", "x, by: gg}"), 7, 'mean "g"'),
    "a misspelt symbol": (MEASURE.replace("[STOCKS]", "[STOKS]"), 9, 'mean "STOCKS"'),
    "a misspelt window": (MEASURE.replace("window: tight", "window: tihgt"), 9, 'mean "tight"'),
    "ticks as a table": (MEASURE.replace("market.events", "market"), 8, "holds ticks"),
    "a missing file": (small("rows.csv", "row.csv"), 3, 'mean "rows.csv"'),
    "an empty glob": (small("rows.csv", '"*.parquet"'), 3, "no file matches"),
    "a backward window": (MEASURE.replace("end: 20min", "end: -20min"), 5, "ends before"),
    "a duration with no unit": (MEASURE.replace("20min", "20"), 5, "not a duration"),
    "a wrong type": (small("x}", "x, level: high}"), 7, "number"),
    "too few events": (small("x > 0", "x > 6"), 7, "too few events"),
    "collinear regressors": (
        small('filter, where: "x > 0"', "derive, columns: {z: 2 * x}").replace("x}\n", "[x, z]}\n"),
        7,
        "collinear",
    ),
    "a matrix variable like a result": (SMALL + "matrix: {term: [1, 2]}", 8, "named like"),
    "a matrix variable like a column": (
        small("x > 0", "x > ${g}") + "matrix: {g: [0, 1]}",
        5,
        "named like",
    ),
    "a check of nothing": (SMALL + "checks: {of: fit}", 8, "asserts nothing"),
    "near without within": (SMALL + "checks: {of: fit, near: 1}", 8, "within"),
    "a check on a wrong column": (SMALL + "checks: {of: fit, column: est, min: 0}", 8, "est"),
    "SQL that reads a file": (query("FROM 'rows.csv'"), 7, "reads the file"),
    "SQL with a reading function": (query("FROM read_csv('rows.csv')"), 7, "read_csv"),
    "SQL that lists files": (query("FROM glob('*')"), 7, "glob"),
    "SQL inside a string": (query("FROM query('FROM rows')"), 7, "query"),
    "SQL that copies": (query("COPY rows TO 'out.csv'"), 7, "one SELECT"),
    "SQL with two statements": (query("FROM rows; DROP TABLE rows"), 7, "one SELECT"),
    "SQL that inserts": (
        query("WITH w AS (INSERT INTO rows VALUES (1, 1, 'a') RETURNING x) FROM w"),
        7,
        "write",
    ),
    "an expression that reads": (small("x > 0", "x IN (FROM read_text('s.yaml'))"), 5, "read_text"),
    "a name from the store": (query("FROM eventspec.runs"), 7, "eventspec"),
}


@pytest.mark.parametrize(("text", "line", "words"), FAULTS.values(), ids=FAULTS)
def test_a_fault_is_placed_and_stores_no_run(lab, text, line, words):
    lab.small()
    lab.attempt(text).refuses(f"s.yaml:{line}:", words)
    assert lab.json("history") == []
    assert not (lab.folder / "out.csv").exists()


def test_earlier_runs_outlast_a_fault(lab):
    lab.ok("run", lab.small())
    before = lab.json("show", "small", "fit"), lab.json("history")
    assert lab.attempt(small("x > 0", "x > 6")).status == 2
    assert (lab.json("show", "small", "fit"), lab.json("history")) == before


def test_all_faults_come_together_before_any_work(lab):
    lab.small()
    text = small("rows.csv", "gone.csv").replace("where", "wehre").replace("data: kept", "data: no")
    answer = lab.attempt(text + "seed: one\n")
    places = [line.split(": ")[0] for line in answer.err.splitlines() if line.startswith("s.yaml")]
    assert places == ["s.yaml:3", "s.yaml:5", "s.yaml:7", "s.yaml:8"]
    assert not lab.warehouse.exists()


def test_a_variable_that_the_spec_lacks_is_refused(lab):
    lab.small("vars: {folder: .}\n")
    lab.cli("run", "s.yaml", "--var", "fodler=.").refuses("s.yaml:8:", 'mean "folder"')


def test_aliases_cannot_fill_the_memory(lab):
    levels = "".join(f"  a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(12))
    lab.attempt(f"study: s\nvars:\n  a0: &a0 [1]\n{levels}").refuses("s.yaml:", "200,000")


def test_debug_shows_the_traceback(lab):
    assert "Traceback" in lab.cli("run", "absent.yaml", "--debug").err
