"""DuckDB storage for eventspec: files in, as-of prices out, run history. Not a public API."""
