"""Hosts give the pure services a journal, a clock and threads."""
