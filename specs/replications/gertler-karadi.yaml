study: gertler-karadi
description: The proxy SVAR of Gertler and Karadi (2015), with moving-block bands.
seed: 1
# The files are downloaded, unless --var data=FOLDER holds them. docs/replications.md has their sources.
vars: {data: ""}

sources:
  macro:
    use: series
    path: https://raw.githubusercontent.com/corybaird/macroeconomics_replication/52fbd0c5435d51cb0488728c94a79cfb73101341/data/original_file_structure/Gertler_Karadi_2015/Data/data/VAR_data.csv
    sha256: dc495c0b730fd31b30c157112c1fca26c919d7ab9f473b4ebf130303bea7b9d3
    copies: "${data}"
    date: [year, month]
  futures:
    use: series
    path: https://raw.githubusercontent.com/corybaird/macroeconomics_replication/52fbd0c5435d51cb0488728c94a79cfb73101341/data/original_file_structure/Gertler_Karadi_2015/Data/data/factor_data.csv
    sha256: ef20a667870af9049e0e651844e2295b50154b26efe06b3af935ff702617f2c3
    copies: "${data}"
    date: [year, month]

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
