study: lloyd-manuel-simulation
description: Appendix D of Lloyd and Manuel (2023), on simulated series.
seed: 1
vars: {replications: 500}  # the paper has 10,000 for Figure 3, and 1,000 of 10,000 periods for Figure 4
matrix:
  delta2: [0, 1]  # at 1, the shock also responds to the second stage's control
  spread: [0, 1]  # limited and substantial bias; the paper gives no values

sources:
  persistent: {use: simulated_confounding, replications: "${replications}", delta2: "${delta2}"}
  skewed:
    use: simulated_confounding
    process: location_scale
    replications: "${replications}"
    periods: 2000
    spread: "${spread}"

analyses:
  means: &projection
    use: local_projection
    data: persistent
    by: replication
    outcomes: y
    shock: z
    confounders: x1
    controls: x2
    lags: {y: 1}
    horizons: 12
    approaches: [one_step, two_step]
    draws: 0
  tails: {<<: *projection, data: skewed, controls: [], lags: {}, horizons: 0, quantiles: [0.1, 0.5, 0.9]}

datasets:
  figure3:
    sql: >
      SELECT method, horizon, avg(estimate - pow(0.9, horizon)) AS bias, stddev(estimate) AS deviation
      FROM means GROUP BY ALL ORDER BY ALL
  figure4:
    sql: >
      SELECT method, quantile, avg(estimate - 1 - 0.5 * 1.281552 * sign(quantile - 0.5)) AS bias,
             stddev(estimate) AS deviation
      FROM tails GROUP BY ALL ORDER BY ALL

checks:
  - {of: figure3, where: {horizon: 0, method: one_step}, column: bias, near: 0, within: 0.03}
  - {of: figure3, where: {horizon: 0, method: one_step}, column: deviation, max: 0.06}
  - {of: figure3, where: {horizon: 0, method: two_step, delta2: 0}, column: deviation, min: 0.07}
  - {of: figure3, where: {horizon: 0, method: two_step, delta2: 1}, column: bias, max: -0.3}
  - {of: figure4, where: {method: one_step}, column: bias, near: 0, within: 0.06}
  - {of: figure4, where: {method: two_step, quantile: 0.9, spread: 1}, column: bias, max: -0.15}
