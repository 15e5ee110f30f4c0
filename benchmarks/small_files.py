"""Studies that copy thousands of small files, as whole processes.

Their peers are a study that does nothing, and DuckDB reading the same files.
"""

import sys
from pathlib import Path

import duckdb
import pyarrow.csv
import pyarrow.parquet

import tapes
from harness import EVENTSPEC, Row, timed, within

SYMBOLS = 10
SUMMARY = "SELECT count(*) AS n, sum(hash(symbol, epoch_us(time), price))::TEXT AS total FROM tape"
BARE = "import duckdb, sys; print(*duckdb.sql(sys.argv[1]).fetchall()[0], sep=',')"
NOTHING = "study: nothing\ndatasets:\n  summary: {sql: SELECT 1 AS n}\n"
STUDY = f"""
study: copied
sources:
  tape: {{use: ticks, path: "PATTERN", timezone: UTC}}
datasets:
  summary: {{sql: "{SUMMARY}"}}
"""


def write_files(folder: Path, count: int, rows_each: int, suffix: str) -> str:
    """Write simulated ticks, a file for each symbol and day, and return their pattern."""
    days = count // SYMBOLS
    ticks = tapes.ticks(count * rows_each, SYMBOLS, days * tapes.DAY)
    time = "time" if suffix == "parquet" else "time::TIMESTAMP AS time"
    with duckdb.connect() as connection:
        connection.execute("SET enable_progress_bar = false; SET TimeZone = 'UTC'")
        query = f"SELECT {time}, symbol, price FROM ({ticks}) ORDER BY symbol, time"
        table = connection.sql(query).to_arrow_table()
    (folder / suffix).mkdir()
    unquoted = pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none")
    for number in range(count):
        rows = table.slice(number * rows_each, rows_each)
        path = folder / suffix / f"{rows['symbol'][0]}_{number % days:04}.{suffix}"
        if suffix == "parquet":
            pyarrow.parquet.write_table(rows, path)
        else:
            pyarrow.csv.write_csv(rows, path, unquoted)
    return str(folder / suffix / f"*.{suffix}")


def rows(scratch: Path, repeats: int) -> list[Row]:
    warehouse = scratch / "warehouse.duckdb"

    def run(study: str) -> list:
        (scratch / "study.yaml").write_text(study)
        warehouse.unlink(missing_ok=True)
        return timed([*EVENTSPEC, "run", scratch / "study.yaml", "--warehouse", warehouse])

    def copy_beside_duckdb(pattern: str) -> tuple:
        ours = run(STUDY.replace("PATTERN", pattern))
        bare = timed([sys.executable, "-c", BARE, SUMMARY.replace("tape", f"'{pattern}'")])
        show = [*EVENTSPEC, "show", "copied", "summary", "--format=csv", "--warehouse", warehouse]
        assert timed(show).output.split()[-1] == bare.output.split()[-1]
        return ours, bare

    parquet = write_files(scratch, 2000, 1000, "parquet")
    csv = write_files(scratch, 5000, 400, "csv")
    parquet_pairs = [(copy_beside_duckdb(parquet)[0], run(NOTHING)) for _ in range(repeats)]
    csv_pairs = [copy_beside_duckdb(csv) for _ in range(repeats)]
    return [
        within(job, *zip(*pairs, strict=True), times)
        for job, pairs, times in (
            ("copying 2,000 Parquet files, against a study that does nothing", parquet_pairs, 8),
            ("copying 5,000 CSV files, against a bare DuckDB read", csv_pairs, 3),
        )
    ]
