"""Routing strategies. Those from a paper are in a folder named after its authors."""
