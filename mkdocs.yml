site_name: eventspec
use_directory_urls: false  # so that the site opens from a folder
theme:
  name: readthedocs
  highlightjs: false  # which would load from another site
markdown_extensions:
  - pymdownx.highlight: {noclasses: true}
  - pymdownx.superfences
validation:
  anchors: warn
nav:
  - index.md
  - Tutorial: first-study.md
  - firm-study.md
  - notebooks.md
  - Studies:
      - specs.md
      - time-and-prices.md
      - sources.md
      - input.md
      - layouts.md
      - audit.md
      - warnings.md
      - steps.md
      - ticks.md
      - surprises.md
      - policy-factors.md
      - large-data.md
  - Estimators:
      - inference.md
      - estimators/event_ols.md
      - estimators/abnormal_returns.md
      - estimators/exogeneity.md
      - estimators/heteroskedasticity.md
      - estimators/shock_rank.md
      - estimators/volatility_signature.md
      - estimators/factor_rank.md
      - estimators/news_factor.md
      - estimators/compare_surprises.md
      - estimators/local_projection.md
      - estimators/projection-options.md
      - estimators/proxy_svar.md
      - estimators/surprise_var.md
      - controls-not-shocks.md
  - Results:
      - results.md
      - versions.md
      - warehouse.md
  - Teams:
      - team.md
      - several-studies.md
      - ci.md
      - bundles.md
  - Evidence:
      - replications.md
      - validation.md
      - performance.md
  - Reference:
      - commands.md
      - reference.md
      - python.md
      - upgrading.md
  - Extending:
      - plugins.md
      - toolkit.md
      - tutorial/README.md
      - architecture.md
      - contributing.md
