from hypothesis import given
from hypothesis import strategies as st

from dayrunner_core.travel.traffic import Traffic
from tests.support.builders import minute, second, settings

clock_times = st.builds("{:02}:{:02}".format, st.integers(0, 23), st.sampled_from([0, 1, 30]))
factors = st.dictionaries(clock_times, st.floats(0.05, 10), max_size=6)
departures = st.integers(second(0), second(1_440))
drives_s = st.integers(0, 30_000)


def traffic(speed_factors, timezone="UTC"):
    return Traffic.at(settings(travel={"speed_factors": speed_factors}, timezone=timezone), second(0))


def test_speed_changes_during_a_trip():
    rush = traffic({"08:10": 0.5, "09:00": 1})
    assert minute(rush.arrival(second(0), 20 * 60)) == 10 + 2 * 10


def test_factors_follow_local_time_and_the_last_one_lasts_past_midnight():
    bogota = traffic({"04:00": 1, "22:00": 2}, "America/Bogota")
    assert minute(bogota.arrival(second(0), 20 * 60)) == 10  # 08:00 UTC is 03:00 there.


@given(factors, departures, st.integers(0, 3_600), drives_s)
def test_leaving_later_never_means_arriving_earlier(speed_factors, at, later_s, drive_s):
    day = traffic(speed_factors)
    assert at <= day.arrival(at, drive_s) <= day.arrival(at + later_s, drive_s)


@given(factors, departures, drives_s)
def test_the_latest_departure_is_the_last_that_arrives_in_time(speed_factors, by, drive_s):
    day = traffic(speed_factors)
    latest = day.latest_departure(by, drive_s)
    assert day.arrival(latest, drive_s) <= by < day.arrival(latest + 1, drive_s)
