"""Replays a scenario in one process: once, under several strategies, or in hindsight."""
