"""The estimator `abnormal_returns`."""
