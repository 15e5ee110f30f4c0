"""A bare loop over statsmodels' formula interface, which stores nothing."""

import json
import sys

import pandas as pd
import statsmodels.formula.api as smf

data = pd.read_csv(sys.argv[1])
fits = (
    smf.ols(f"y{y} ~ s{s}", data).fit(cov_type="HC1")
    for y in range(int(sys.argv[2]))
    for s in range(int(sys.argv[3]))
)
print(json.dumps([[fit.params.iloc[1], fit.bse.iloc[1]] for fit in fits]))
