study: li-todorov-zhang-power
description: Figure 1 of Li, Todorov and Zhang, the power against one shock, on simulated prices.
seed: 1
vars: {replications: 2000}
matrix:
  phi: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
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
  - {of: rank.diagnostics, where: {term: rejection_rate_1, phi: 0}, max: 0.07}
  # From an independent simulation, since the paper gives only a figure.
  - {of: rank.diagnostics, where: {term: rejection_rate_1, phi: 1, design: w90_1min}, near: 0.69, within: 0.035}
  - {of: rank.diagnostics, where: {term: rejection_rate_1, phi: 1, design: w90_3min}, near: 0.59, within: 0.035}
