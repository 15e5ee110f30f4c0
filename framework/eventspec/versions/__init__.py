"""Stored runs: reading them, and saying why two differ."""
