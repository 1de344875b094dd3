"""Reads CSV, Excel and JSON tables leniently, and writes CSV that is safe to open in a spreadsheet."""
