"""What the tests share: a working folder to run commands in, and a small study."""

import io
import json
import os
import subprocess
import sys
import textwrap
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import eventspec as es
from eventspec.cli.app import main

ROOT = Path(__file__).resolve().parent.parent
EVENTSPEC = [sys.executable, "-m", "eventspec"]

ROWS = "x,y,g\n1,2.1,a\n2,3.9,a\n3,6.2,a\n4,7.8,a\n5,9.0,b\n6,13.1,b\n7,13.8,b\n8,16.4,b\n"
SMALL = """\
study: small
sources:
  rows: {use: table, path: rows.csv}
datasets:
  kept: {from: rows, steps: {use: filter, where: "x > 0"}}
analyses:
  fit: {use: event_ols, data: kept, outcomes: y, surprises: x}
"""


@dataclass
class Answer:
    status: int
    out: str
    err: str

    def refuses(self, place, *words, status=2):
        """Assert an error that begins at `place`, has these words and a remedy, and no traceback."""
        assert self.status == status, self
        assert self.err.startswith(place), self.err
        assert "Fix: " in self.err
        assert "Traceback" not in self.err
        for word in words:
            assert word in self.err, self.err


class Lab:
    """The working directory of one test."""

    def __init__(self, folder):
        self.folder = folder
        self.warehouse = folder / "warehouse.duckdb"

    def write(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        data = content if isinstance(content, bytes) else textwrap.dedent(content).encode()
        path.write_bytes(data)
        return path

    def edit(self, name, old, new):
        path = self.folder / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    def small(self, more=""):
        self.write("rows.csv", ROWS)
        return self.write("s.yaml", SMALL + more)

    def cli(self, *arguments):
        """Run a command in this process."""
        out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in "12")
        status = 0
        with redirect_stdout(out), redirect_stderr(err):
            try:
                main([str(one) for one in arguments])
            except SystemExit as stop:
                status = stop.code or 0
        return Answer(status, out.buffer.getvalue().decode(), err.buffer.getvalue().decode())

    def ok(self, *arguments):
        answer = self.cli(*arguments)
        assert answer.status == 0, answer
        return answer.out

    def json(self, *arguments):
        return json.loads(self.ok(*arguments, "--format", "json"))

    def process(self, *arguments, env=None, program=EVENTSPEC, **options):
        """Run a command in a process of its own."""
        done = subprocess.run(
            [str(one) for one in (*program, *arguments)],
            capture_output=True,
            text=True,
            env=os.environ | (env or {}),
            cwd=self.folder,
            check=False,
            **options,
        )
        return Answer(done.returncode, done.stdout, done.stderr)

    def run(self, text, **options):
        return es.run(self.write("s.yaml", text), **options)

    def attempt(self, text, *arguments):
        self.write("s.yaml", text)
        return self.cli("run", "s.yaml", *arguments)

    def source(self, parameters):
        """Return the rows of one source."""
        return self.run(f"study: s\nsources:\n  rows: {{{parameters}}}\n").table("rows")

    def bad_source(self, parameters):
        return self.attempt(f"study: s\nsources:\n  rows: {{{parameters}}}\n")


def iso(times):
    return [time.isoformat().replace("+00:00", "Z") for time in times]
