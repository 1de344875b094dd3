from dataclasses import replace

from tests.support.builders import request, shift
from tests.support.live_operation import LiveOperation


def order_after_an_early_collection(depot_of_loading):
    live = LiveOperation(shift("van", capacity=3))
    live.accept(request("order", None, 10, load=2), request("collection", 5, load=2))
    live.assign(van="+order -order +collection")
    courier = live.courier("van")
    loading = replace(courier.itinerary[0], depot=depot_of_loading)
    live.state.couriers[courier.key] = replace(courier, itinerary=(loading, *courier.itinerary[1:]))
    live.tell("completion", "van", "+collection", now=5)
    return live.job("order").status


def test_a_loading_frees_room_only_if_its_itinerary_names_the_depot():
    assert order_after_an_early_collection(None) == "waiting"
    assert order_after_an_early_collection("") == "assigned"
