"""Measurements of quality and speed. Run each from the checkout with `python -m benchmarks.NAME`."""
