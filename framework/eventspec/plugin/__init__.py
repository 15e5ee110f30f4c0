"""The plugin API, and how plugins are found and identified."""
