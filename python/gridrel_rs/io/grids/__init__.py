"""Cells from a CSV file or a worksheet, which tables and series are both read from."""
