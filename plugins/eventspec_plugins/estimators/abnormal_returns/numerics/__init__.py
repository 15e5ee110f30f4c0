"""The numerics of `abnormal_returns`."""
