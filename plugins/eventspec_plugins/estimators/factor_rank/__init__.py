"""The estimator `factor_rank`."""
