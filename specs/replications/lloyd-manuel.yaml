study: lloyd-manuel
description: Tables 1 to 3, Figures 1 and 2 and the VAR of Lloyd and Manuel (2023), from the original files.
seed: 1
# The files are downloaded, unless --var data=FOLDER holds them. docs/replications.md has their sources.
vars: {data: "", draws: 1000}
units: {lcpi: log points, DTARG: percentage points}
matrix:
  controls: {none: [], lagged: [dlip_l1, dlcpi_l1, dlppi_l1]}
  errors:  # the paper gives no bandwidth; 6 lags fit its figures
    classical: {kind: classical, lags: null}
    hac: {kind: hac, lags: 6}
    robust: {kind: hc1, lags: null}

sources:
  greenbook:
    use: table
    path: https://raw.githubusercontent.com/johanneswieland/RomerShocks/b0092c407a74fe0a8f81fba276cda9e2e7e704d5/RRimport.xlsx
    sha256: 130e795f3bef60c805774a283d3dc079af269fead92a6fdbbf9d40d8d4f8d46b
    copies: "${data}"
  cpi:
    use: series
    path: https://raw.githubusercontent.com/bosetridib/NonParametric_IRF_kNN/334c6cbcfd3c4fd820e9be6c0a6d9c099e22e3f1/data/CPIAUCSL.csv
    sha256: 279cd19a052581c96d8fff52ef08cfa71812dc5ebb1ba02faaa519af1eb9988a
    copies: "${data}"
    date: observation_date
  ip:
    use: series
    path: https://raw.githubusercontent.com/adrian-calderon/InflationCauses/10cce89e7918c68c22eb68a709a73becf88106bf/INDPRO.csv
    sha256: c76a21023396accf18c4f78cbb465e96aae45f4a471ce7101f0f757104258a15
    copies: "${data}"
  ppi:
    use: series
    path: https://raw.githubusercontent.com/bosetridib/NonParametric_IRF_kNN/334c6cbcfd3c4fd820e9be6c0a6d9c099e22e3f1/data/PPIACO.csv
    sha256: 8920a25d9140f19c61dda548a79c3586ea73443a41d312b665e6e0072d0402ce
    copies: "${data}"
    date: observation_date
  futures:
    use: series
    path: https://raw.githubusercontent.com/corybaird/macroeconomics_replication/52fbd0c5435d51cb0488728c94a79cfb73101341/data/original_file_structure/Gertler_Karadi_2015/Data/data/factor_data.csv
    sha256: ef20a667870af9049e0e651844e2295b50154b26efe06b3af935ff702617f2c3
    copies: "${data}"
    date: [year, month]

datasets:
  meetings:
    # MTGDATE is MMDDYY with no leading zero. Two meetings lack forecasts.
    sql: >
      SELECT date_trunc('month', strptime(lpad(MTGDATE::INT::TEXT, 6, '0'), '%m%d%y'))::DATE AS date, *
      FROM greenbook
      WHERE year(date) BETWEEN 1972 AND 2007 AND MTGDATE NOT IN (71872, 100679)
  prices:
    sql: >
      SELECT date, 100 * ln(CPIAUCSL) AS lcpi, 100 * ln(INDPRO) AS lip, 100 * ln(PPIACO) AS lppi,
             100 * ln(lag(INDPRO) OVER months / lag(INDPRO, 2) OVER months) AS dlip_l1,
             100 * ln(lag(CPIAUCSL) OVER months / lag(CPIAUCSL, 2) OVER months) AS dlcpi_l1,
             100 * ln(lag(PPIACO) OVER months / lag(PPIACO, 2) OVER months) AS dlppi_l1, ff4_tc
      FROM cpi LEFT JOIN ip USING (date) LEFT JOIN ppi USING (date) LEFT JOIN futures USING (date)
      WINDOW months AS (ORDER BY date)
  monthly:
    # In a month with no meeting, forecasts carry forward, and changes and revisions are zero.
    sql: >
      SELECT prices.*, COLUMNS('^(OLDTARG|GRA[YD][M012]|GRAU0)$'),
             CASE WHEN meetings.date = prices.date THEN COLUMNS('^(DTARG|IGR[YD][M012])$') ELSE 0 END AS '\0'
      FROM prices ASOF LEFT JOIN meetings ON prices.date >= meetings.date
      ORDER BY prices.date
  purged:
    from: monthly
    steps:
      - {use: filter, where: year(date) BETWEEN 1972 AND 2007}
      - use: orthogonalize
        column: DTARG
        name: shock
        against: &forecasts [OLDTARG, GRAYM, GRAY0, GRAY1, GRAY2, GRADM, GRAD0, GRAD1, GRAD2, GRAU0,
                             IGRYM, IGRY0, IGRY1, IGRY2, IGRDM, IGRD0, IGRD1, IGRD2]

analyses:
  figure1: &projection
    use: local_projection
    data: monthly
    outcomes: lcpi
    shock: DTARG
    confounders: *forecasts
    response: long_difference
    horizons: 48
    sample: [1972-01, 2007-12]
    approaches: [one_step, two_step]
    hac_lags: 6
    level: 0.9
    draws: "${draws}"
  table1:
    <<: *projection
    horizons: [0, 12, 24, 36, 48]
    approaches: [two_step, one_step, hybrid]
    controls: "${controls}"
    covariance: "${errors.kind}"
    hac_lags: "${errors.lags}"
  # Table 3 is figure1.purge beside table2.purge.
  table2:
    <<: *projection
    horizons: [0, 12, 24, 36, 48]
    instrument: ff4_tc
    sample: [1990-01, 2007-12]
    covariance: classical
    hac_lags: null
    small_sample: false
  figure2:
    <<: *projection
    horizons: [48]
    quantiles: [0.05, 0.15, 0.25, 0.35, 0.5, 0.65, 0.75, 0.85, 0.95]
    hac_lags: null
  # Section 2.1 describes this VAR, and estimates none, so the variables and the lags are ours.
  var_one_step: &var
    use: surprise_var
    data: purged
    surprises: DTARG
    confounders: *forecasts
    variables: [lip, lcpi, lppi]
    lags: 12
    prior: none
    horizons: 48
    level: 0.9
    draws: "${draws}"
  var_two_step: {<<: *var, surprises: shock, confounders: null}

checks:  # as printed in the paper
  - {of: figure1, where: {horizon: 48}, near: -2.46, within: 0.005}
  - {of: figure1, where: {horizon: 48, method: one_step}, column: std_error, near: 0.93, within: 0.005}
  - {of: figure1, where: {horizon: 48, method: two_step}, column: std_error, near: 1.67, within: 0.005}
  - {of: table1, where: {horizon: 12, controls: lagged, method: two_step}, near: 0.52, within: 0.005}
  - {of: table2, where: {horizon: 48}, near: -2.98, within: 0.005}
  - {of: figure1.purge, column: r_squared, near: 0.274, within: 0.0005}
  - {of: figure2.bias, where: {quantile: 0.95, term: total}, max: -5}
