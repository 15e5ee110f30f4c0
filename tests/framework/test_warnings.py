"""Warnings' codes, `allow` and `--strict`."""

import json
import re
import warnings
from xml.etree import ElementTree

import jsonschema
import pytest
import yaml

import eventspec as es
from support import ROWS, report_of

PLUGINS = """\
import warnings
import pandas as pd
import eventspec as es


class Doubtful(es.Estimator):
    how: str = "coded"

    def fit(self, data, context):
        if self.how == "coded":
            context.warn("the mean is doubtful.", code="doubtful_mean")
        elif self.how == "uncoded":
            context.warn("the mean is doubtful.")
        elif self.how == "python":
            warnings.warn("the mean is doubtful.")
        elif self.how == "inner":
            es.fit(Doubtful, data)
        else:
            context.warn("the mean is doubtful.", code=self.how)
        return es.Result(pd.DataFrame({"term": ["mean"], "estimate": [data["y"].mean()]}))


@es.hookimpl
def eventspec_estimators():
    return {"doubtful": Doubtful}
"""
STUDY = """\
study: s
sources:
  rows: {use: table, path: rows.csv}
windows:
  tight: {use: around, start: -10min, end: 20min}
analyses:
  first: {use: doubtful, data: rows, how: %s}
  Second: {use: event_ols, data: rows, outcomes: y, surprises: x, covariance: cluster, cluster: g}
"""
DOUBT = "first: the mean is doubtful."
CLUSTERS = (
    "Second: with only 2 clusters, the intervals are likely too narrow. Set `inference: jackknife`."
)


@pytest.fixture
def attempt(lab):
    lab.write("rows.csv", ROWS)
    lab.write("doubtful.py", PLUGINS)

    def run(more="", *arguments, how="coded"):
        return lab.attempt(STUDY % how + more, "--plugin", "doubtful.py", *arguments)

    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("how", "code"),
    [
        ("coded", "doubtful_mean"),
        ("uncoded", "general"),
        ("python", "python_warning"),
        ("inner", "doubtful_mean"),
    ],
)
def test_a_code_is_printed_stored_and_shown_again(attempt, how, code):
    fresh, reused = attempt(how=how), attempt(how=how)
    assert "0 executed" in reused.out
    assert fresh.err == reused.err
    assert fresh.err == f"warning: {DOUBT} [{code}]\nwarning: {CLUSTERS} [few_clusters]\n"
    assert es.open_run("s").warnings == [DOUBT, CLUSTERS]


@pytest.mark.slow
def test_a_code_returns_from_a_worker(attempt):
    assert f"{DOUBT} [doubtful_mean]" in attempt("", "--workers", "2").err


def test_a_malformed_code_is_the_plugins_fault(attempt):
    attempt(how="Not a code").refuses("s.yaml:7", "'Not a code'", status=3)


def test_python_gets_the_code_and_not_what_is_allowed(lab, attempt):
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        run = lab.run(STUDY % "coded" + "allow: doubtful_mean", plugins=["doubtful.py"])
    assert [(str(warning.message), warning.message.code) for warning in raised] == [
        (f"{CLUSTERS} [few_clusters]", "few_clusters")
    ]
    assert (run.passed, run.warnings) == (True, [DOUBT, CLUSTERS])
    assert not es.run("s.yaml", plugins=["doubtful.py"], strict=True).passed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("allow", "printed"),
    [
        ("", ["doubtful_mean", "few_clusters"]),
        ("allow:", ["doubtful_mean", "few_clusters"]),
        ("allow: [few_clusters, a_strangers_code]", ["doubtful_mean"]),
        ("allow: {first: [few_clusters]}", ["doubtful_mean", "few_clusters"]),
        ("allow: {second: few_clusters, FIRST: [doubtful_mean]}", []),
        ("allow: [doubtful_mean, {Second: [few_clusters]}]", []),
        ("vars: {known: [doubtful_mean, few_clusters]}\nallow: ${known}", []),
    ],
)
def test_strict_fails_on_what_is_not_allowed_and_refits_nothing(lab, attempt, allow, printed):
    assert attempt().status == 0
    answer = attempt(allow, "--strict")
    assert "0 executed" in answer.out
    assert re.findall(r"\[(\w+)\]$", answer.err, re.M) == printed
    assert answer.status == (1 if printed else 0)
    stored = es.open_run("s")
    assert (stored.passed, stored.warnings) == (not printed, [DOUBT, CLUSTERS])


@pytest.mark.slow
def test_the_allowance_that_strict_prints_works_and_fits_the_schema(lab, attempt):
    lab.write("broken.py", "import eventspec as es\n@es.hookimpl\ndef eventspec_steps(): 1 / 0\n")
    for more in ([], ["--plugin", "broken.py"]):
        allow = re.search("`(allow: .*)`", attempt("", "--strict", *more).out)[1]
        assert ("broken_plugin" in allow) == bool(more)
        answer = attempt(allow, "--strict", *more)
        assert (answer.status, answer.err) == (0, "")
        jsonschema.validate(yaml.safe_load("study: s\n" + allow), json.loads(lab.ok("schema")))


def test_a_matrix_variant_is_allowed_by_its_blocks_name(attempt):
    more = "matrix: {how: [coded, other_code]}\nallow: {first: [doubtful_mean, other_code]}"
    assert "first" not in attempt(more, how="'${how}'").err


@pytest.mark.parametrize(
    ("allow", "words"),
    [
        ("{frist: [few_clusters]}", 'did you mean "first"?'),
        ("{tight: [few_clusters]}", "is a window"),
        ("[Few-Clusters]", 'did you mean "few_clusters"?'),
        ("{first: {a: b}}", "must list the codes"),
    ],
)
def test_a_faulty_allow_is_refused_at_its_line(attempt, allow, words):
    attempt(f"allow: {allow}").refuses("s.yaml:9", words)


def test_a_misspelt_code_gets_a_hint(attempt):
    answer = attempt("allow: [few_clustres, doubtful_mean]", "--strict")
    assert answer.status == 1
    assert 'names "few_clustres", which no warning here has; did you mean "few_clusters"?' in (
        answer.err
    )


@pytest.mark.slow
def test_reports_show_warnings_and_strict_makes_them_failures(lab, attempt, monkeypatch):
    monkeypatch.setenv("GITHUB_ACTIONS", "true")
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", "summary.md")
    monkeypatch.delenv("GITHUB_WORKSPACE", raising=False)
    annotation = f" file=s.yaml,line=8,title=eventspec warning::{CLUSTERS} [few_clusters]\n"

    lenient = attempt("allow: doubtful_mean", "--junit", "j.xml")
    suite = ElementTree.parse("j.xml").find("testsuite")
    assert "::warning" + annotation in lenient.out
    assert suite.get("failures") == "0"
    assert suite.findtext("system-err") == f"warning: {CLUSTERS} [few_clusters]"

    strict = attempt("allow: doubtful_mean", "--junit", "j.xml", "--strict")
    case = ElementTree.parse("j.xml").find(".//testcase[@name='warnings']")
    assert "::error" + annotation in strict.out
    assert "::warning" not in strict.out
    assert (case.get("line"), case.findtext("failure")) == ("8", f"{CLUSTERS} [few_clusters]")
    assert "1 warning not allowed" in (lab.folder / "summary.md").read_text("utf-8")

    page = report_of(es.open_run("s"))
    assert "A warning is not allowed" in page
    assert page.index("[few_clusters]") < page.index("spec allows") < page.index("[doubtful_mean]")
