"""How long work says where it is."""

from collections.abc import Callable

Progress = Callable[[str, int, int], None]
"""Is given the stage, the steps done, and the steps in all (0 if unknown). It is called often."""


def silent(stage: str, done: int, total: int) -> None:
    pass
