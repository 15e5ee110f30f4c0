"""From a spec to a checked graph of work, before any data is read."""
