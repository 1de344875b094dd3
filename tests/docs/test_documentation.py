import re
from dataclasses import fields

import dayrunner
from dayrunner.cli import COMMANDS
from dayrunner_core.rules.reasons import EXPLANATIONS
from tests.support.paths import DOCS


def words_in_code_spans(page):
    return {span.split()[0] for span in re.findall(r"`([^`\s][^`\n]*)`", (DOCS / page).read_text())}


def test_every_command_figure_and_reason_is_documented():
    figures = {field.name for field in fields(dayrunner.Summary)}
    assert figures - words_in_code_spans("outputs.md") == set()
    assert set(EXPLANATIONS) - words_in_code_spans("rules.md") == set()
    assert set(COMMANDS) - words_in_code_spans("commands.md") == set()
