study: permutation
description: Do simulated announcements move stocks more than the hour before them?

sources:
  market: {use: simulated_market, events: 40}

windows:
  tight: {use: around, start: -10min, end: 20min}

datasets:
  moves:
    sql: |
      SELECT time, true AS is_event FROM market.events
      UNION ALL SELECT time - INTERVAL 1 HOUR, false FROM market.events
    steps: {use: measure, prices: market, window: tight}

analyses:
  test: {use: permutation, data: moves, outcome: STOCKS}

checks:
  - {of: test, column: p_value, max: 0.01}
