"""The numerics of `rotated_factors` and `independent_shocks`."""
