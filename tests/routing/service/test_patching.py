"""A search's result meets facts that came in while it ran."""

from dayrunner_core.inputs.commands import CancelRequest
from dayrunner_routing import Plan
from dayrunner_routing.service.patching import patch
from tests.support.builders import request, shift
from tests.support.live_operation import LiveOperation, stop_of
from tests.support.moments import view_of


def patched_after(happen):
    """The plan swaps a and b between u and v, and turns w's route round."""
    live = LiveOperation(shift("u"), shift("v"), shift("w"))
    live.accept(*(request(name, 1, 2) for name in "abcd"))
    live.assign(u="+a -a", v="+b -b", w="+c +d -c -d")
    keys = {name: live.courier(name).key for name in "uvw"}
    wanted = {"u": "+b -b", "v": "+a -a", "w": "+c +d -d -c"}
    plan = Plan({keys[name]: tuple(map(stop_of, route.split())) for name, route in wanted.items()})
    old = view_of(live)
    happen(live)
    routes = patch(plan, old, view_of(live)).routes
    return {
        name: " ".join(("+" if kind == "pickup" else "-") + request_id for request_id, kind in routes[key])
        for name, key in keys.items()
        if key in routes
    }


def test_a_cancelled_request_is_left_out():
    patched = patched_after(lambda live: live.accept(CancelRequest(id="a")))
    assert patched == {"u": "+b -b", "v": "", "w": "+c +d -d -c"}


def test_a_route_goes_on_from_the_stop_that_its_courier_has_set_off_for():
    assert patched_after(lambda live: live.tell("departure", "w", "+c"))["w"] == "+d -d -c"


def test_a_swap_is_dropped_whole_once_one_of_its_requests_is_under_way():
    assert patched_after(lambda live: live.tell("departure", "u", "+a")) == {"w": "+c +d -d -c"}


def test_a_request_placed_meanwhile_is_not_lost():
    def place_another(live):
        live.accept(request("e", 1, 2))
        live.assign(w="+c +d -c -d +e -e")

    assert patched_after(place_another) == {"u": "+b -b", "v": "+a -a"}
