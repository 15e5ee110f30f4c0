"""Write the simulated workbook of specs/examples/policy-shocks.yaml."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent.parent / "specs/examples/data"
CURVE = ["M1", "M3", "M6", "Y1", "Y2", "Y5", "Y10"]
# In basis points, for a standard deviation of target, guidance and purchases.
LOADINGS = [[4, 3.6, 3.2, 2.6, 2, 1, 0.4], [0, 0.8, 2, 3.2, 4, 3.4, 2], [0, 0, 0, 0, 0.6, 2.4, 3]]
# On the yield and on output, in the month of the shock.
IMPACTS = [[0.06, -0.20], [0.10, -0.12], [0.02, -0.15]]

rng = np.random.default_rng(2019)
dates = pd.date_range("1999-01-07", "2024-12-31", freq="28D")
shocks = rng.standard_t(6, (len(dates), 3))
shocks[dates.year < 2009, 2] = 0
# Exactly uncorrelated and of unit size, so that the responses below are this sample's truth too.
basis, triangle = np.linalg.qr(shocks[:, ::-1])
shocks = (basis * np.sign(triangle.diagonal()))[:, ::-1] * np.sqrt(len(dates))
changes = shocks @ LOADINGS + 0.3 * rng.normal(size=(len(dates), len(CURVE)))
windows = pd.DataFrame(changes.round(2), dates, CURVE)

monthly = pd.DataFrame(shocks, dates).resample("MS").sum()
levels = monthly.to_numpy() @ IMPACTS + rng.normal(size=(len(monthly), 2)) * [0.1, 0.3]
for month in range(1, len(levels)):
    levels[month] += levels[month - 1] @ [[0.9, -0.3], [0.02, 0.85]]
months = pd.DataFrame(levels + np.array([3, 100]), monthly.index, ["yield", "output"]).round(3)

with pd.ExcelWriter(FOLDER / "simulated_policy.xlsx", engine="xlsxwriter") as workbook:
    for name, sheet in {"windows": windows, "months": months}.items():
        sheet.set_axis(sheet.index.date).to_excel(workbook, sheet_name=name, index_label="date")
