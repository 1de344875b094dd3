"""Ours, the peers, the papers and hindsight on the same days: `python -m benchmarks.side_by_side`."""
