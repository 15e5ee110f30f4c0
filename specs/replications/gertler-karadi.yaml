study: gertler-karadi
description: The proxy SVAR of Gertler and Karadi (2015), with moving-block bands.
seed: 1
# Run with --var data=FOLDER. docs/replications.md says where the files come from.

sources:
  macro: {use: series, path: "${data}/gertler-karadi/VAR_data.csv", date: [year, month]}
  futures: {use: series, path: "${data}/gertler-karadi/factor_data.csv", date: [year, month]}

datasets:
  monthly: {from: macro, steps: {use: join, with: futures, keys: date, columns: ff4_tc}}

analyses:
  svar:
    use: proxy_svar
    data: monthly
    variables: [gs1, logcpi, logip, ebp]
    policy: gs1
    lags: 12
    instrument: ff4_tc
    instrument_sample: [1991-01, 2012-06]
    impact: residuals
    horizons: 48

checks:
  - {of: svar.diagnostics, where: {term: classical_f}, near: 21.55, within: 0.005}
  - {of: svar, where: {outcome: logip, horizon: 24}, near: -2.13, within: 0.005}
