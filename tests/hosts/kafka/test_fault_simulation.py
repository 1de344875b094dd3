"""For more seeds: `python -m tests.hosts.kafka.fault_simulation 1000`."""

import pytest

from dayrunner_hosts.kafka.intake.pending import PendingRecords
from tests.hosts.kafka.fault_simulation import Trial


@pytest.mark.parametrize("seed", [*range(48), 862, 1308])
def test_a_day_comes_through_seeded_faults(seed):
    Trial(seed).run()


def test_a_seed_gives_the_same_journal_again():
    first, second = Trial(2).run(), Trial(2).run()
    assert first.happened.total() > 0
    assert first.entries == second.entries


def test_it_notices_an_intake_that_commits_too_far(monkeypatch):
    def one_too_many(live):
        return {place: offset + 1 for place, offset in live.next_offsets.items()}

    monkeypatch.setattr(PendingRecords, "finished_offsets", one_too_many)
    with pytest.raises(ExceptionGroup):
        any(not Trial(seed).run() for seed in range(48))
