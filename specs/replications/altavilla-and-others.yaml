study: altavilla-and-others
description: The target, timing, guidance and QE factors of Altavilla and others (2019), from their workbook.
# The files are downloaded, unless --var data=FOLDER holds them. docs/replications.md has their sources.
vars: {data: ""}
units: {target: basis points, timing: basis points, guidance: basis points, qe: basis points}
allow: [incomplete_rows]  # five meetings had no press conference

sources:
  release: &workbook
    use: table
    path: https://raw.githubusercontent.com/poramapa-p/monetary_shock/341cfb73a23ae81c298263738c4027e143fccbd2/raw_data/00EA_MPD_update_may2019.xlsx
    sha256: afaebaca34eaa24675a5f89bf23953baca06682b1441f8faf98328f831feb175
    copies: "${data}"
    sheet: Press Release Surprises (GC)
  conference: {<<: *workbook, sheet: Press Conference Surprises (GC)}
  published:
    use: table
    path: https://raw.githubusercontent.com/poramapa-p/monetary_shock/bd91de6/data/ois_factors.csv
    sha256: 57187ac050a651e2f8e06429ca7b38236790de908d158d3b275c8b6a63d5fee1
    copies: "${data}"

datasets:
  releases:
    from: release
    steps:
      - &sample
        use: filter
        where: date BETWEEN '2002-01-01' AND '2018-09-13' AND date NOT IN ('2008-10-08', '2008-11-06')
      - &basis_points  # German yields stand in for the long swaps until those were quoted
        use: derive
        columns:
          M1: 100 * OIS_1M_smed
          M3: 100 * OIS_3M_smed
          M6: 100 * OIS_6M_smed
          Y1: 100 * OIS_1Y_smed
          Y2: 100 * OIS_2Y_smed
          Y5: 100 * if(date < '2011-08-04', DE5Y_smed, OIS_5Y_smed)
          Y10: 100 * if(date < '2011-08-04', DE10_smed, OIS_10_smed)
      - &rotation
        use: rotated_factors
        columns: &curve [M1, M3, M6, Y1, Y2, Y5, Y10]
        quiet_where: date < '2008-09-04'
        names: [target, second, third]  # the paper keeps only the first
        scale_to: {target: M1}
  conferences:
    from: conference
    steps:
      - *sample
      - *basis_points
      - {<<: *rotation, names: [timing, guidance, qe], scale_to: {timing: M6, guidance: Y2, qe: Y10}}
  releases_before_qe: {from: releases, steps: &before_qe {use: filter, where: "date < '2014-01-09'"}}
  conferences_before_qe: {from: conferences, steps: *before_qe}
  gaps:
    sql: >
      SELECT max(abs(target - RateFactor1)) AS target, max(abs(timing - ConfFactor1)) AS timing,
             max(abs(guidance - ConfFactor2)) AS guidance, max(abs(qe - ConfFactor3)) AS qe
      FROM published JOIN releases USING (date) LEFT JOIN conferences USING (date)

analyses:
  release_rank: &rank {use: factor_rank, data: releases, columns: *curve}
  release_rank_before_qe: {<<: *rank, data: releases_before_qe}
  conference_rank: {<<: *rank, data: conferences}
  conference_rank_before_qe: {<<: *rank, data: conferences_before_qe}

checks:  # as in the authors' replication files
  - {of: gaps, column: target, max: 1e-6}
  - {of: gaps, column: timing, max: 1e-6}
  - {of: gaps, column: guidance, max: 1e-6}
  - {of: gaps, column: qe, max: 1e-6}
  - {of: release_rank, where: {term: factors_0}, near: 49.12, within: 0.005}
  - {of: release_rank, where: {term: factors_1}, near: 22.55, within: 0.005}
  - {of: release_rank_before_qe, where: {term: factors_0}, near: 46.20, within: 0.005}
  - {of: release_rank_before_qe, where: {term: factors_1}, near: 18.77, within: 0.005}
  - {of: conference_rank, where: {term: factors_0}, near: 108.49, within: 0.005}
  - {of: conference_rank, where: {term: factors_1}, near: 39.42, within: 0.005}
  - {of: conference_rank, where: {term: factors_2}, near: 17.44, within: 0.005}
  - {of: conference_rank, where: {term: factors_3}, near: 4.07, within: 0.005}
  - {of: conference_rank_before_qe, where: {term: factors_0}, near: 105.50, within: 0.005}
  - {of: conference_rank_before_qe, where: {term: factors_1}, near: 33.73, within: 0.005}
  - {of: conference_rank_before_qe, where: {term: factors_2}, near: 14.87, within: 0.005}
  - {of: releases.loadings, where: {name: target, column: M1}, column: share, near: 0.978, within: 0.0005}
  - {of: conferences.loadings, where: {name: timing, column: M3}, column: share, near: 0.867, within: 0.0005}
  - {of: conferences.loadings, where: {name: guidance, column: Y2}, column: share, near: 0.689, within: 0.0005}
  - {of: conferences.loadings, where: {name: qe, column: Y10}, column: share, near: 0.500, within: 0.0005}
