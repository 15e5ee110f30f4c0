"""The figures of the built-in plugins, drawn from stored tables alone."""
