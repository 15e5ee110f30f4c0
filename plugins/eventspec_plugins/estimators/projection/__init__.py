"""Local projections: a design, an approach to confounders, a family of fits, and inference."""
