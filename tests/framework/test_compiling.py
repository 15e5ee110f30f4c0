"""Waiting for the compiler: it is announced, happens once, and does not hold up the demo."""

import os
import subprocess
import sys

import pytest

from support import EVENTSPEC, ROOT

pytestmark = pytest.mark.slow

PLUGIN = """
import eventspec as es
from eventspec.toolkit import tidy_rows
from eventspec.toolkit.numerics import kernel

@kernel
def doubled(number):
    return 2 * number

class Twice(es.Estimator):
    def fit(self, data, context):
        return es.Result(tidy_rows("rows", [doubled(len(data))], [1]))

@es.hookimpl
def eventspec_estimators():
    return {"twice": Twice}
"""
SPEC = """
study: s
datasets: {rows: {sql: FROM range(3)}}
analyses: {fit: {use: twice, data: rows}}
"""
NOTICE = "compiling its code"


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is placed by XDG_CACHE_HOME")
def test_a_kernel_in_a_read_only_folder_is_compiled_once_and_says_so(lab):
    lab.write("installed/twice.py", PLUGIN)
    lab.write("installed/__pycache__", "")  # which stops even an administrator from writing there
    lab.write("s.yaml", SPEC)

    def run():
        command = [*EVENTSPEC, "run", "s.yaml", "--plugin", "installed/twice.py", "--fresh"]
        cache = {"XDG_CACHE_HOME": str(lab.folder / "cache"), "NUMBA_CACHE_DIR": ""}
        done = subprocess.run(
            command, env=os.environ | cache, capture_output=True, text=True, check=True
        )
        return done.stderr

    assert run().count(f"working on fit: {NOTICE}") == 1
    assert list(lab.folder.glob("cache/numba/**/*.nbc"))
    assert NOTICE not in run()


def test_the_demo_does_not_load_the_compiler(lab):
    script = "import sys, eventspec as es; es.run(sys.argv[1]); print('numba' in sys.modules)"
    answer = lab.process(ROOT / "specs/demo.yaml", program=(sys.executable, "-c", script))
    assert (answer.status, answer.out.strip()) == (0, "False")
