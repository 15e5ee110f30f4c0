study: casini-mccloskey
description: Tables 1 to 3 of Casini and McCloskey (2024), on the data of Nakamura and Steinsson (2018).
seed: 1
# The files are downloaded, unless --var data=FOLDER holds them. docs/replications.md has their sources.
vars: {data: ""}

sources:
  archive:
    use: table
    path: https://raw.githubusercontent.com/corybaird/macroeconomics_replication/52fbd0c5435d51cb0488728c94a79cfb73101341/data/original_file_structure/Nakamura_Steinsson_2018/Matlab/Structural/data/dataForMatlabAltEstTick.csv
    sha256: c0f2af449232790e3b345d3da798c3f009dc50264dc01840883906f4176358a7
    copies: "${data}"

datasets:
  windows:
    sql: >
      SELECT date_daily AS date, FOMCused = 1 AS is_event,
             path_intra_wide AS policy_news, path AS policy_news_1day,
             DNY2, DNY5, DNY10, DRY2, DRY5, DRF2, DRF5
      FROM archive

analyses:
  ols:
    use: event_ols
    data: windows
    outcomes: &rates [DNY2, DNY5, DNY10, DRY2, DRY5, DRF2, DRF5]
    surprises: policy_news
  rigobon_sack: {use: heteroskedasticity, data: windows, outcomes: *rates, surprise: policy_news}
  # Table 1 is `grid`, Table 2 `threshold`, and Table 3 `subsamples`, `pre_event` and `leakage`.
  two_year: &check {use: exogeneity, data: windows, outcome: DRF2, surprise: policy_news, serial: never}
  five_year: {<<: *check, outcome: DRF5}
  one_day: {<<: *check, outcome: DRF5, surprise: policy_news_1day}

checks:
  # Printed in the paper.
  - {of: ols, where: {outcome: DRF2, term: policy_news}, near: 0.99, within: 0.005}
  - {of: two_year, where: {term: breakdown_rho_as_published}, near: 0.50, within: 0.025}
  - {of: five_year, where: {term: breakdown_rho_as_published}, near: 0.40, within: 0.025}
  - {of: two_year.threshold, where: {rho: 0.5}, column: delta_as_published, near: 33.5, within: 1}
  - {of: five_year.threshold, where: {rho: 0.5}, column: delta_as_published, near: 50.8, within: 1}
  - {of: five_year.pre_event, where: {days_before: 7}, column: variance, near: 0.000025, within: 0.000001}
  # What the paper's own steps give.
  - {of: two_year, where: {term: breakdown_rho}, near: 0.72, within: 0.005}
  - {of: five_year, where: {term: breakdown_rho}, near: 0.56, within: 0.005}
