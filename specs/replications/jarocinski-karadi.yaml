study: jarocinski-karadi
description: Policy and information shocks in the monthly VARs of Jarociński and Karadi (2020).
seed: 1
# The files are downloaded, unless --var data=FOLDER holds them. docs/replications.md has their sources.
vars: {data: "", draws: 4000}
labels: {gs1: One-year yield, logsp500: S&P 500, us_rgdp: Real GDP, us_gdpdef: GDP deflator, ebpnew: Excess bond premium}

sources:
  file:
    use: series
    path: https://raw.githubusercontent.com/corybaird/macroeconomics_replication/52fbd0c5435d51cb0488728c94a79cfb73101341/data/original_file_structure/Jarocinski_Karadi_2020/data/data_var/data.csv
    sha256: 45b6b3e9723ea4937e4723a6e0ee3ed99cb874143049b05fcc1c0b6aedd70489
    copies: "${data}"
    date: [year, month]
  updated:
    use: series
    path: https://raw.githubusercontent.com/marekjarocinski/jkshocks_update_fed/b5476b38eca8056eb75af5adf491a2e02140f9c9/shocks_fed_jk_m.csv
    sha256: c994e10d8d3cfe7613a0b8a12b8b0708d259b4fa624ac9cb67d559b58d75d483
    copies: "${data}"
    date: [year, month]

datasets:
  monthly:
    from: file
    # The stock market was closed for the announcement of September 2001. The authors draw that
    # surprise, and all before February 1990, in their sampler. We take it as zero, and start later.
    steps: {use: derive, columns: {sp500_hf: "if(date = '2001-09-01', 0, sp500_hf)"}}
  correlations:
    sql: >
      SELECT term, corr(shock, if(term = 'policy', MP_median, CBI_median)) AS correlation
      FROM us.shocks JOIN updated USING (date) GROUP BY term ORDER BY term

analyses:
  us_rate_alone: &var  # the usual identification, in which the whole surprise is policy
    use: surprise_var
    data: monthly
    surprises: ff4_hf
    variables: [gs1, logsp500, us_rgdp, us_gdpdef, ebpnew]
    lags: 12
    sample: [1991-02, 2016-12]
    horizons: 35
    level: 0.68
    draws: "${draws}"
  us:
    <<: *var
    surprises: [ff4_hf, sp500_hf]
    signs:
      policy: {ff4_hf: positive, sp500_hf: negative}
      information: {ff4_hf: positive, sp500_hf: positive}
  euro_area:
    <<: *var
    surprises: [eureon3m_hf, stoxx50_hf]
    variables: [de1y_haver, stoxx50, ea_rgdp, ea_gdpdef, ea_bbb_oas_all_fred]
    sample: [2000-03, 2016-12]
    signs:
      policy: {eureon3m_hf: positive, stoxx50_hf: negative}
      information: {eureon3m_hf: positive, stoxx50_hf: positive}

checks:  # the paper's finding: both shocks raise the rate, and they move the economy in opposite ways
  - {of: us, where: {outcome: gs1, horizon: 0}, min: 0}
  - {of: us, where: {term: policy, outcome: us_rgdp, horizon: 12}, max: 0}
  - {of: us, where: {term: information, outcome: us_rgdp, horizon: 12}, min: 0}
  - {of: us, where: {term: policy, outcome: us_gdpdef, horizon: 12}, max: 0}
  - {of: us, where: {term: information, outcome: us_gdpdef, horizon: 12}, min: 0}
  - {of: us, where: {term: policy, outcome: ebpnew, horizon: 1}, min: 0}
  - {of: us, where: {term: information, outcome: ebpnew, horizon: 1}, max: 0}
