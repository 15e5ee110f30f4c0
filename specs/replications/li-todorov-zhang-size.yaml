study: li-todorov-zhang-size
description: Table 1 of Li, Todorov and Zhang, the size of the rank test, on simulated prices.
seed: 1
vars: {replications: 5000}
matrix:
  phi: [0, 0.25, 0.5, 0.75, 1]
  design:  # minutes on each side, and the sampling interval
    w60_1min: {step: 1min, count: 60}
    w60_3min: {step: 3min, count: 20}
    w60_5min: {step: 5min, count: 12}
    w90_1min: {step: 1min, count: 90}
    w90_3min: {step: 3min, count: 30}
    w90_5min: {step: 5min, count: 18}

sources:
  market: {use: simulated_three_assets, events: "${replications}", phi: "${phi}", span: 90min}

windows:
  # The simulated prices do not jump, so no gap is needed.
  sides: {use: pre_post, step: "${design.step}", count: "${design.count}", gap: 0min}

datasets:
  returns:
    from: market.events
    steps: {use: measure, prices: market, window: sides}

analyses:
  # Each event is one replication, so the rejection rates are in rank.diagnostics.
  rank: {use: shock_rank, data: returns, symbols: [X1, X2, X3], draws: 1000}

checks:
  - {of: rank.diagnostics, where: {term: rejection_rate_1, phi: 0, design: w60_1min}, near: 0.050, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_1, phi: 0, design: w60_3min}, near: 0.035, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_1, phi: 0, design: w60_5min}, near: 0.036, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_1, phi: 0, design: w90_1min}, near: 0.053, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_1, phi: 0, design: w90_3min}, near: 0.036, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_1, phi: 0, design: w90_5min}, near: 0.034, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.25, design: w60_1min}, near: 0.037, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.25, design: w60_3min}, near: 0.037, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.25, design: w60_5min}, near: 0.043, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.25, design: w90_1min}, near: 0.040, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.25, design: w90_3min}, near: 0.034, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.25, design: w90_5min}, near: 0.038, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.5, design: w60_1min}, near: 0.044, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.5, design: w60_3min}, near: 0.043, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.5, design: w60_5min}, near: 0.048, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.5, design: w90_1min}, near: 0.047, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.5, design: w90_3min}, near: 0.040, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.5, design: w90_5min}, near: 0.043, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.75, design: w60_1min}, near: 0.048, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.75, design: w60_3min}, near: 0.045, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.75, design: w60_5min}, near: 0.051, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.75, design: w90_1min}, near: 0.050, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.75, design: w90_3min}, near: 0.044, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 0.75, design: w90_5min}, near: 0.046, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 1, design: w60_1min}, near: 0.051, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 1, design: w60_3min}, near: 0.047, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 1, design: w60_5min}, near: 0.053, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 1, design: w90_1min}, near: 0.051, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 1, design: w90_3min}, near: 0.047, within: 0.015}
  - {of: rank.diagnostics, where: {term: rejection_rate_2, phi: 1, design: w90_5min}, near: 0.048, within: 0.015}
