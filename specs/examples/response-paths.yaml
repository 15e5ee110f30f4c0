# One simulated response, whose truth is 0.8^h, in four ways.
# Smoothing warns here, since it flattens a steep start: compare its table `unadjusted`.
study: response-paths
sources:
  monthly: {use: simulated_confounding, periods: 240, persistence: 0.8}
analyses:
  joint:
    use: local_projection
    data: monthly
    outcomes: y
    shock: z
    confounders: [x1, x2]
    lags: {y: 1}
    horizons: 16
    simultaneous: true
  augmented:
    use: local_projection
    data: monthly
    outcomes: y
    shock: z
    confounders: [x1, x2]
    lags: {y: 1}
    horizons: 16
    lag_augmented: true
  corrected:
    use: local_projection
    data: monthly
    outcomes: y
    shock: z
    confounders: [x1, x2]
    lags: {y: 1}
    horizons: 16
    bias_correction: true
  smoothed:
    use: local_projection
    data: monthly
    outcomes: y
    shock: z
    confounders: [x1, x2]
    lags: {y: 1}
    horizons: 16
    smooth: true
checks:
  - {of: joint.diagnostics, where: {term: band_critical}, min: 2.2, max: 3}
  - {of: augmented, where: {horizon: 0}, min: 0.8, max: 1.2}
  - {of: corrected, where: {horizon: 0}, min: 0.8, max: 1.2}
  - {of: smoothed, where: {horizon: 4}, min: -0.3, max: 1.1}
