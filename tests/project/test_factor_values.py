"""The policy factors and their VAR on the authors' own files."""

import pandas as pd
import pytest

import eventspec as es
from support import ROOT

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("study", ["policy-factors", "surprise-var"])
def test_the_reference_studies_pass(shared, study):
    run = es.run(shared / f"studies/{study}.yaml")
    assert run.passed, run.checks[~run.checks.passed]


@pytest.mark.parametrize("study", ["altavilla-and-others", "swanson", "jarocinski-karadi"])
def test_the_replications_pass(shared, study):
    run = es.run(ROOT / f"specs/replications/{study}.yaml", vars={"data": str(shared / "data")})
    assert run.passed, run.checks[~run.checks.passed]


def test_workers_change_no_digit(lab):
    spec = ROOT / "specs/examples/policy-shocks.yaml"
    alone, spread = (es.run(spec, f"{count}.duckdb", workers=count) for count in (1, 2))
    for name in ("factors", "how_many", "responses"):
        pd.testing.assert_frame_equal(alone.table(name), spread.table(name), check_exact=True)
