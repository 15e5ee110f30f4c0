study: demo
description: From simulated ticks to a monthly response, by way of all four papers.
seed: 1

sources:
  # Simulated: a meeting brings two shocks, and a basis point on the one-year yield moves output
  # by -0.05 times 0.8^h. Policy also responds to the outlook, which moves output on its own.
  market: {use: simulated_economy}

windows:
  tight: {use: around, start: -5min, end: 15min}
  sides: {use: pre_post, step: 3min, count: 30, gap: 5min}

datasets:
  meetings:
    from: market.meetings
    steps:
      - {use: control_days, days: -7}
      - {use: measure, prices: market, window: tight, change: basis_points}
      - {use: principal_component, columns: [M3, Y1, Y2], scale_to: Y1, name: policy}
  returns:
    from: market.meetings
    steps:
      - {use: filter, where: "date >= DATE '2018-01-01'"}
      - {use: measure, prices: market, window: sides, change: basis_points}
  releases:
    from: market.calendar
    steps:
      - {use: surprise}
      - {use: control_days}
      - {use: measure, prices: market, window: tight, change: basis_points}
  monthly:
    from: meetings
    steps:
      - {use: to_periods, columns: policy}
      - {use: join, with: market.monthly, keys: date}

analyses:
  dominance: {use: exogeneity, data: meetings, outcome: Y10, surprise: policy, noise: residual, inference: jackknife}
  shocks: {use: shock_rank, data: returns, symbols: [M3, Y2, Y10, Y30], alpha: 0.01, pooled_correction: true}
  news:
    use: news_factor
    data: releases
    outcomes: [Y1, Y2, Y10]
    surprises: [payrolls, unemployment, cpi, retail, claims]
    background: true
  output:
    use: local_projection
    data: monthly
    outcomes: output
    shock: policy
    confounders: outlook
    lags: {output: 1}
    horizons: 3

checks:  # the simulated truth, within about three standard errors
  - {of: meetings.dropped, rows: 0}
  - {of: dominance, where: {term: variance_ratio}, min: 20}
  - {of: shocks, where: {term: rank}, near: 2, within: 0}
  - {of: news, where: {outcome: Y2, term: payrolls}, near: 4, within: 0.6}
  - {of: output, where: {horizon: 0}, near: -0.05, within: 0.006}
  - {of: output, where: {horizon: 2}, near: -0.032, within: 0.025}
