"""Input that has two readings, and how each way of giving input lets the user choose one."""

from collections.abc import Collection
from dataclasses import dataclass

from dayrunner_core.errors import InputError


class AmbiguityError(InputError):
    """Input can be read in two ways. The `option`, a key under `[files]`, settles it."""

    def __init__(self, problem: str, option: str, *choices: str) -> None:
        super().__init__(problem)
        self.option, self.choices = option, choices


class Remedies:
    """Says where an option is set: here, in a scenario's settings."""

    where_all_faults_are = ", which `dayrunner check` lists"

    def answer(self, question: AmbiguityError) -> str:
        return f"{question}; {self.set(question.option, *question.choices)}"

    def set(self, option: str, *choices: str) -> str:
        key = option if option == "timezone" else f"files.{option}"
        return f"set {key} in scenario.toml{_to(choices)}"

    def map(self, table: str, heading: str, *columns: str) -> str:
        return f"map {heading!r}{_to(columns)} under [files.{table}.columns] in scenario.toml"

    def ignore(self, table: str, heading: str) -> str:
        return f"list {heading!r} in files.{table}.ignore in scenario.toml"

    def geocode(self) -> str:
        return "look them up with `dayrunner geocode SCENARIO --geocoder URL`"


class CommandRemedies(Remedies):
    """For `dayrunner plan`, whose options are flags."""

    where_all_faults_are = ""

    def set(self, option: str, *choices: str) -> str:
        flag = "--" + option.rpartition(".")[2].replace("_", "-")
        return f"give {flag} {' or '.join(choices)}".rstrip()

    def map(self, table: str, heading: str, *columns: str) -> str:
        return "give " + " or ".join(f"--column {f'{heading}={column}'!r}" for column in columns)

    def ignore(self, table: str, heading: str) -> str:
        return f"give --ignore {heading!r}"

    def geocode(self) -> str:
        return "look them up with --geocoder URL, the address of a Nominatim server"


@dataclass(frozen=True)
class UploadRemedies(Remedies):
    """For a file sent to the API, which takes only some options, as `parameters` of the call."""

    parameters: Collection[str]
    where_all_faults_are = ""

    def set(self, option: str, *choices: str) -> str:
        if option in self.parameters:
            return f"set {option}{_to(choices)}"
        return "change the file so that only one reading is left"

    def map(self, table: str, heading: str, *columns: str) -> str:
        return f"rename {heading!r}{_to(columns)}"

    def ignore(self, table: str, heading: str) -> str:
        return f"remove {heading!r}"

    def geocode(self) -> str:
        return "look them up first, as `dayrunner plan --geocoder URL` does"


def _to(choices: tuple[str, ...]) -> str:
    return " to " + " or ".join(f'"{choice}"' for choice in choices) if choices else ""
