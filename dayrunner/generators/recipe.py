"""What a generator is."""

from abc import abstractmethod
from pathlib import Path
from typing import ClassVar, Literal

from dayrunner_core.inputs.scenario import Scenario
from dayrunner_core.settings import Strict


class Recipe(Strict):
    """Its fields are its settings. Their docstrings, and the first line of its own, are shown to users."""

    base_file: ClassVar[Literal["none", "optional", "required"]] = "none"

    @abstractmethod
    def build(self, seed: int, base_file: Path | None) -> Scenario: ...
