"""Moves old days out of a journal, into a file for each operation and day."""
