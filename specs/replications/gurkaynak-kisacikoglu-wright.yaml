study: gurkaynak-kisacikoglu-wright
description: The sequence of models in Gürkaynak, Kısacıkoğlu and Wright, by default on a simulated market.
seed: 1
# The paper's intraday yields and surveys are not public. docs/replications.md shows how to use yours.
vars:
  ticks: {use: simulated_economy}
  calendar: {use: simulated_economy}
  releases_in: listed.calendar  # for a source of `events`, just: listed
  change: basis_points
  at: "08:30"
  yields: [M3, Y1, Y2, Y5, Y10, Y30]
  short_end: [M3, Y1]
  headline: payrolls
  others: [unemployment]  # released with the headline
  headlines: [payrolls, unemployment, cpi, retail, claims]
  groups: {jobs: [payrolls_due, unemployment_due], cpi: cpi_due, retail: retail_due, claims: claims_due}

sources:
  market: "${ticks}"
  listed: "${calendar}"

windows:
  tight: {use: around, start: -5min, end: 15min}

datasets:
  windows:
    from: "${releases_in}"
    steps:
      - {use: surprise}
      - {use: control_days, at: "${at}"}
      - {use: measure, prices: market, window: tight, symbols: "${yields}", change: "${change}"}

analyses:
  table1: {use: event_ols, data: windows, outcomes: "${yields}", surprises: "${headlines}", intercept: false}
  table2:
    use: heteroskedasticity
    data: windows
    outcomes: "${yields}"
    surprise: "${headline}"
    controls: "${others}"
    event_where: "${headline}_due = 1"
    control_surprise: zero
  table3: &common {use: news_factor, data: windows, outcomes: "${yields}", surprises: "${headlines}"}
  table4: &by_release {<<: *common, releases: "${groups}"}  # Table 7 is its `largest`
  table8: {<<: *common, surprises: []}
  table9: {<<: *by_release, background: true}
  table10: {<<: *common, factor_outcomes: "${short_end}"}
  table11: {<<: *common, noise: full}
  table12: {<<: *by_release, noise: full}
  appendix_c: {<<: *common, method: two_step}

checks:
  - {of: table3.diagnostics, where: {term: converged}, min: 1}
  - {of: table9.diagnostics, where: {term: converged}, min: 1}
  - {of: table12.diagnostics, where: {term: converged}, min: 1}
