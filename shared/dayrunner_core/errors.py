"""Errors that a user can act on. Anything else is a bug."""

from collections.abc import Iterable
from difflib import get_close_matches

from pydantic import ValidationError


class InputError(ValueError):
    """Bad input or usage. The message names the place and the cause."""


class JournalError(RuntimeError):
    """A journal has a gap, is damaged, or comes from a newer release."""


class NewerFormatError(JournalError):
    """A newer release wrote it. Unlike a damaged snapshot, it must not be passed over."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a clause naming the likely spelling of `name`, or an empty string."""
    close = get_close_matches(name, list(known), n=1, cutoff=0.7)
    return f"; did you mean {close[0]!r}?" if close else ""


def explain(error: ValidationError) -> str:
    """Format pydantic's errors on one line, each prefixed with its field."""
    findings: list[str] = []
    for finding in error.errors(include_url=False)[:10]:
        if findings and finding["type"] == "too_short":
            continue  # A list whose items were just refused is not also too short.
        field = ".".join(map(str, finding["loc"]))
        cause = finding["msg"].removeprefix("Value error, ")
        findings.append(f"{field}: {cause}" if field else cause)
    return "; ".join(findings)
