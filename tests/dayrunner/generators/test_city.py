from collections import Counter

import numpy as np
import pytest
from click.testing import CliRunner

import dayrunner
from dayrunner.cli import main
from dayrunner.generators import RECIPES, generate
from dayrunner.scenarios import load


def city(seed=0, **options):
    return generate("city", seed, {"history_days": 0} | options)


def test_the_command_writes_what_the_seed_gives(tmp_path):
    CliRunner().invoke(
        main,
        ["generate", "city", "--seed", "3", "--set", "orders=20", "--set", "days=2", "--out", str(tmp_path)],
    )
    assert (
        load(tmp_path)
        == city(3, orders=20, days=2, history_days=7)
        != city(4, orders=20, days=2, history_days=7)
    )


def test_there_are_lunch_and_evening_peaks_and_history_from_the_same_shops():
    day = city(history_days=1)
    hours = Counter(row.created_at.hour for row in day.requests)
    assert min(hours[12] + hours[13], hours[19] + hours[20]) > 1.5 * (hours[15] + hours[16])
    shops, earlier = ({row.pickup_lat for row in rows} for rows in (day.requests, day.history[0]))
    assert len(shops & earlier) > 0.8 * len(shops)
    assert day.history[0][-1].created_at < day.requests[0].created_at


def test_ten_times_the_orders_bring_ten_times_the_area_and_the_fleet():
    small, large = city(orders=260), city(orders=2_600)
    widths = [np.ptp([row.delivery_lat for row in day.requests]) for day in (small, large)]
    assert 2.3 < widths[1] / widths[0] < 4
    assert len(large.shifts) == 10 * len(small.shifts)


def test_a_troubled_day_ends_with_every_request_accounted_for():
    day = city(orders=100, couriers=20, cancellations=0.1, breakdowns=0.05, noise=0.3)
    assert sum(row.cancelled_at is not None for row in day.requests) == 10
    assert sum(row.fails_at is not None for row in day.shifts) == 1
    ended = dayrunner.run(day).outcomes
    assert sorted(outcome.id for outcome in ended) == sorted(row.id for row in day.requests)
    assert (
        {"served", "cancelled"}
        <= {outcome.status for outcome in ended}
        <= {"served", "cancelled", "unserved"}
    )
    assert all(outcome.reason for outcome in ended if outcome.status != "served")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["cty"], "did you mean 'city'?"),
        (["city", "--set", "order=5"], "did you mean 'orders'?"),
        (["city", "--set", "noise=-1"], "noise: Input should be greater"),
        (["city", "file.txt"], "takes no file"),
    ],
)
def test_bad_usage_is_explained(tmp_path, arguments, message):
    answer = CliRunner().invoke(main, ["generate", *arguments, "--out", str(tmp_path)])
    assert (answer.exit_code, message in answer.output) == (2, True)


def test_every_recipe_is_listed_with_its_settings():
    listing = CliRunner().invoke(main, ["generate", "--list"]).output
    assert [line.split()[0].rstrip(":") for line in listing.splitlines() if line[:1].strip()] == list(RECIPES)
    assert "orders=300" in listing


def test_asap_orders_lose_their_times_and_nothing_else_changes():
    plain, mixed = city(orders=40, history_days=1), city(orders=40, history_days=1, asap=0.25)
    for before, after in ((plain.requests, mixed.requests), (plain.history[0], mixed.history[0])):
        changed = [(old, new) for old, new in zip(before, after, strict=True) if old != new]
        assert len(changed) == 10
        for old, new in changed:
            assert new == old.model_copy(update={"ready_at": None, "due_at": None, "asap": True})
