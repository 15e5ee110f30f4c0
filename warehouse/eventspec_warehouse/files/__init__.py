"""One reader for every kind of file: bytes, then cells with their lines, then typed columns."""
