"""Routing strategies, one method each."""
