"""Compiled kernels that all strategies share. They see only integers in arrays; `Draft` does the rest."""
