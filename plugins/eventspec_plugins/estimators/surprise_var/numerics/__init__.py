"""The numerics of `surprise_var`."""
