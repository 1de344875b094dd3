import contextlib
import json

from tests.support.serving import ok, order


@contextlib.contextmanager
def following(city, path="/events", **headers):
    def events(lines):
        fields = {}
        for line in lines:
            if line:
                name, _, value = line.partition(": ")
                fields[name] = value
            elif "data" in fields:
                yield fields["event"], json.loads(fields["data"]), fields.get("id")
                fields = {}

    with city.http.stream("GET", city.path + path, headers=headers) as answer:
        assert answer.headers["content-type"].startswith("text/event-stream")
        yield events(answer.iter_lines())


def test_a_stream_begins_with_the_present_follows_changes_and_ends_with_the_operation(city):
    ok(city.submit(order("old")))
    with following(city) as events:
        present = [next(events) for _ in range(4)]
        assert [name for name, _, _ in present] == ["operation", "request", "itinerary", "itinerary"]
        ok(city.submit(order("new\n\ndata: forged", 49, 50)))
        assigned = next(
            data for _, data, _ in events if data.get("id", "old") != "old" and data["vehicle_id"]
        )
        assert (assigned["id"], assigned["vehicle_id"]) == ("new\n\ndata: forged", "far")
        ok(city.call("POST", "close"))
        assert [data["closed"] for name, data, _ in events if name == "operation"][-1]


def test_a_reader_who_comes_back_hears_of_requests_that_ended_meanwhile(city):
    ok(city.submit(order("a")))
    with following(city) as events:
        last_id = next(id for _, _, id in events if id)
    ok(city.call("DELETE", "requests", "a"))
    with following(city, **{"Last-Event-ID": last_id}) as events:
        assert [next(events)[1].get("status") for _ in range(2)] == [None, "cancelled"]


def test_a_vehicles_stream_has_its_own_itinerary_only(city):
    with following(city, "/vehicles/near/events") as events:
        assert next(events)[1]["stops"] == []
        ok(city.submit([order("theirs", 49, 50), order("ours")]))
        for name, data, _ in events:
            assert (name, data["vehicle_id"]) == ("itinerary", "near")
            if data["stops"]:
                break
        assert {stop["request_id"] for stop in data["stops"]} == {"ours"}
