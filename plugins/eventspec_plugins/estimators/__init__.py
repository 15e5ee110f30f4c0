"""Built-in estimators: thin classes over `numerics`."""
