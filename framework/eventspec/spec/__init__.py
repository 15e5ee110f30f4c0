"""A study's YAML file: its text, its variables and its shape."""
