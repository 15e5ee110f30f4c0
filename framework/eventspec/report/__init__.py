"""Runs and tables, written for people and for other programs."""
