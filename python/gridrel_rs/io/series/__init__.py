"""Time series, read as profiles or as wind records."""
