study: swanson
description: Swanson's (2021) three factors of FOMC announcements, from a public file that is not quite his.
# The files are downloaded, unless --var data=FOLDER holds them. docs/replications.md has their sources.
vars: {data: ""}

sources:
  changes:
    use: table
    path: https://raw.githubusercontent.com/marekjarocinski/spillovers/be2c8a741583e12ae17f3c61dc68f65c1d6e10fd/data/shocks/data/GSSrawdata.xlsx
    sha256: 4f2807e31c75c6bb55ee43d35cad5fe1d212f0c11a8ed62ef136ad1a17ffb823
    copies: "${data}"
  published:
    use: table
    path: https://raw.githubusercontent.com/jorgegtz-mx/replication-swanson-factors/2c25b54e9bc5459c9f0c2e8aba1ede341718bd53/data/pre-and-post-ZLB-factors-extended.xlsx
    sha256: a3c097a843187852b29e46da552ff8d6b7f0b4dcae9d7b370f2aa26683faa85a
    copies: "${data}"
    sheet: Data2

datasets:
  factors:
    from: changes
    steps:
      - {use: filter, where: "Date >= '1991-07-01' AND Date NOT IN ('2001-09-17', '2008-11-25', '2008-12-01')"}
      - use: rotated_factors
        columns: &curve [MP1, MP2, ED2, ED3, ED4, ONRUN2, ONRUN5, ONRUN10]
        standardize: true
        rule: swanson
        quiet_where: year < 2009
        names: [funds_rate, guidance, purchases]
        scale_to: {funds_rate: MP1, guidance: ED4, purchases: ONRUN10}
  # His factors are in standard deviations, and his third lowers yields, so only correlations compare.
  correlations:
    sql: >
      SELECT count(*) AS n, corr(funds_rate, "Federal Funds Rate factor") AS funds_rate,
             corr(guidance, "Forward Guidance factor") AS guidance, corr(purchases, -"LSAP factor") AS purchases
      FROM factors JOIN published ON factors.Date = published.Date::DATE

analyses:
  how_many: {use: factor_rank, data: factors, columns: *curve}

checks:
  - {of: correlations, column: n, near: 241, within: 0}
  - {of: correlations, column: funds_rate, near: 0.98, within: 0.005}
  - {of: correlations, column: guidance, near: 0.98, within: 0.005}
  - {of: correlations, column: purchases, near: 0.95, within: 0.005}
