study: demo
description: Recover known responses to policy surprises from simulated ticks.
seed: 1
matrix: {window: [tight, wide]}

sources:
  # Simulated: on a surprise of one, stocks fall by 6% and the dollar rises by 3%.
  market: {use: simulated_market, events: 120, responses: {STOCKS: -6, DOLLAR: 3}}

windows:
  tight: {use: around, start: -10min, end: 20min}
  wide: {use: around, start: -15min, end: 45min}

datasets:
  moves:
    from: market.events
    steps: {use: measure, prices: market, window: "${window}"}

analyses:
  impact: {use: event_ols, data: moves, outcomes: [STOCKS, DOLLAR], surprises: surprise}

checks:
  - {of: moves.dropped, rows: 0}
  # Three standard errors of the wide window.
  - {of: impact, where: {outcome: STOCKS, term: surprise}, near: -6, within: 0.85}
  - {of: impact, where: {outcome: DOLLAR, term: surprise}, near: 3, within: 0.85}
