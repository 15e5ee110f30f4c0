study: policy-shocks
description: From a workbook of window changes to the responses to three kinds of policy shock. Simulated.
seed: 1
vars: {workbook: data/simulated_policy.xlsx}
units: {target: basis points, guidance: basis points, purchases: basis points, yield: percent, output: log points}
baseline: [factors]  # under --extend-baseline, the series may grow but never change

sources:
  windows: {use: table, path: "${workbook}", sheet: windows}
  months: {use: series, path: "${workbook}", sheet: months}

datasets:
  factors:
    from: windows
    steps:
      use: rotated_factors
      columns: &curve [M1, M3, M6, Y1, Y2, Y5, Y10]
      quiet_where: year(date) < 2009
      fit_where: year(date) <= 2022  # later meetings get these weights, and restate nothing
      scale_to: {target: M1, guidance: Y2, purchases: Y10}
  sums:
    from: factors
    steps: {use: to_periods, columns: &shocks [target, guidance, purchases]}
  monthly:
    from: months
    steps: {use: join, with: sums, keys: date}

analyses:
  how_many: {use: factor_rank, data: windows, columns: *curve}
  responses: {use: surprise_var, data: monthly, surprises: *shocks, variables: [yield, output], lags: 3}

checks:  # against the truth of the simulation
  - {of: how_many, where: {term: factors}, near: 3, within: 0}
  - {of: responses, where: {term: target, outcome: output, horizon: 0}, near: -0.20, within: 0.05}
  - {of: responses, where: {term: guidance, outcome: yield, horizon: 0}, near: 0.10, within: 0.03}
