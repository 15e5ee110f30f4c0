"""Headline and unmeasured news: the windows, the three ways to fit them, and their tables."""
