"""Run the specs of the README and the manual that have a figure beside them, and write those."""

import contextlib
import re
import tempfile
from pathlib import Path

import eventspec as es
from eventspec.plugin.drawing.style import as_bytes

ROOT = Path(__file__).parent.parent
FIGURES = (  # the page, the study, its block, the rows, the figure and its inches
    ("README.md", "stocks", "impact", {}, "scatter", (4.2, 3)),
    ("docs/ticks.md", "activity", "minutes", {}, "activity", (7, 5.2)),
    ("docs/firm-study.md", "earnings", "reaction", {"window": "three_weeks"}, "caar", (6, 3.4)),
)

for page, study, block, where, name, inches in FIGURES:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        spec, text = Path(f"{study}.yaml"), (ROOT / page).read_text(encoding="utf-8")
        before, spec_text = re.findall(rf'(.*)title="{spec}"\n(.*?)```', text, re.DOTALL)[0]
        for script in re.findall(r"```python\n(.*?)```", before, re.DOTALL):  # which writes data
            exec(script, {})
        spec.write_text(spec_text)
        figure = es.run(spec).plot(block, where=where)[name]
        figure.set_size_inches(*inches)
        (ROOT / f"docs/images/{study}.svg").write_bytes(as_bytes(figure, "svg"))
