"""The estimator `surprise_var`."""
