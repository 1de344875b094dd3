"""Waiting rules, one family a file."""
