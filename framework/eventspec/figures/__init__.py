"""Figures of stored results. matplotlib is imported only when one is drawn."""
