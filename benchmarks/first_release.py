"""The waits that users meet, beside the first release, which is taken from the git history."""

import shutil
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

import eventspec as es
from growth import GROUPS
from harness import EVENTSPEC, ROOT, SHARED, Timing, faster, in_turn, timed, within

COMMIT = "09693b2"
ROWS = """
study: s
datasets:
  rows: {sql: "SELECT sin(range) AS x, sin(range) / 10 + cos(7 * range) AS y FROM range(%d)"}
analyses: {fit: {use: event_ols, data: rows, outcomes: y, surprises: x}}
"""


class Build:
    """The command line of a source tree, with a warehouse of its own."""

    def __init__(self, tree: Path, warehouse: Path) -> None:
        self.tree, self.warehouse = tree, warehouse

    def command(self, *arguments, env: dict | None = None) -> Timing:
        packages = [str(self.tree / part) for part in ("framework", "warehouse", "plugins")]
        command = [*EVENTSPEC, *arguments, "--warehouse", self.warehouse]
        return timed(command, env={"PYTHONPATH": ":".join(packages), **(env or {})})

    def first_run(self, spec: Path, *flags, env: dict | None = None) -> Timing:
        self.warehouse.unlink(missing_ok=True)
        return self.command("run", spec, *flags, env=env)

    def cold_demo(self) -> Timing:
        with tempfile.TemporaryDirectory() as empty:
            caches = dict.fromkeys(("NUMBA_CACHE_DIR", "EVENTSPEC_CACHE"), empty)
            return self.first_run(self.tree / "specs/demo.yaml", env=caches)

    def report(self) -> Timing:
        return self.command("report", "s", "--output", self.warehouse.with_suffix(".html"))

    def table(self, study: str, name: str) -> pd.DataFrame:
        return es.open_run(study, warehouse=self.warehouse).table(name)


def unpacked_release(scratch: Path) -> Path | None:
    archive = scratch / "release.tar"
    if not shutil.which("git"):
        return None
    if subprocess.run(["git", "archive", "-o", archive, COMMIT], cwd=ROOT, check=False).returncode:
        return None
    with tarfile.open(archive) as files:
        files.extractall(scratch / "release", filter="data")
    return scratch / "release"


def assert_same_tables(ours: Build, release: Build, study: str, *names: str) -> None:
    """Compare the columns that the release has."""
    for name in names:
        old = release.table(study, name)
        pd.testing.assert_frame_equal(ours.table(study, name)[old.columns], old, rtol=1e-7)


def rows(scratch: Path, repeats: int):
    if not (tree := unpacked_release(scratch)):
        print(f"skipped: the commit {COMMIT} is not at hand", file=sys.stderr)
        return
    builds = Build(ROOT, scratch / "ours.duckdb"), Build(tree, scratch / "release.duckdb")
    spec, against = scratch / "s.yaml", "against the first release"

    def runs(*arguments) -> list[list[Timing]]:
        return in_turn([partial(build.first_run, *arguments) for build in builds], repeats)

    for build in builds:  # writes Python's compiled files, as an installation does
        build.cold_demo()
    cold = in_turn([build.cold_demo for build in builds], repeats)
    builds[0].first_run(tree / "specs/demo.yaml")  # ours has two more options, and so other draws
    assert_same_tables(*builds, "demo", "dominance", "shocks", "shocks.events", "news", "output")
    yield faster(f"the demo's first run, with nothing compiled, {against}", *cold, 1.5)

    if (study := SHARED / "studies/fomc-assets.yaml").exists():
        timings = runs(study)
        assert_same_tables(*builds, "fomc-assets", "impact")
        yield faster(f"first run of fomc-assets.yaml, {against}", *timings, 1)

    spec.write_text(GROUPS % (20 * 3000))
    timings = runs(spec, "--workers", 1)
    further = ("leave_one_out", "flips", "influence", "weights", "points")
    assert_same_tables(*builds, "s", "fit", *(f"fit.{name}" for name in further))
    yield faster(f"3,000 `by` groups of `event_ols` on one worker, {against}", *timings, 5)

    spec.write_text(ROWS % 120_000)
    timings = runs(spec)
    assert_same_tables(*builds, "s", "fit")
    yield faster(f"`event_ols` on 120,000 rows, stored, {against}", *timings, 1)
    reports = in_turn([build.report for build in builds], repeats)
    yield faster(f"its report, {against}", *reports, 2.5)

    spec.write_text(ROWS % 1_000_000)
    fits, reports = in_turn([partial(builds[0].first_run, spec), builds[0].report], repeats)
    yield within("a report on a million rows, against their run", reports, fits, 1)
