"""The numerics of `factor_rank`."""
