"""Bounds on the fleet from which stops can follow which."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from dayrunner.bounds.stops import Mask, Stops
from dayrunner_core.model import NEVER

CLIQUE_STARTS = 50
_ORDERS = ("PDpd", "PpDd", "PpdD")
"""The orders of two requests' stops that begin with the first request, which is in capitals."""


def start_time_bound(stops: Stops) -> int:
    """Each route is a path in the graph of what can follow a stop served at its earliest (theorem 5)."""
    return fewest_chains(stops.opens[:, None] + stops.gap_s <= stops.closes)


def end_time_bound(stops: Stops) -> int:
    """Each path in the graph of what can follow a request served at its latest is a route (theorem 6).

    Its nodes are whole requests, since a path of single stops could part a pickup from its delivery.
    """
    begins_by, trip_s = stops.closes[::2], stops.gap_s[::2, 1::2].diagonal()
    pressing = stops.servable() & (begins_by < NEVER // 2)
    ends_by = np.maximum(begins_by + trip_s, stops.opens[1::2])
    follows = ends_by[:, None] + stops.gap_s[1::2, ::2] <= begins_by
    # Requests that take no time could follow each other both ways.
    order = np.flatnonzero(pressing)[np.lexsort((ends_by[pressing], begins_by[pressing]))]
    routes = _fewest_paths(np.triu(follows[np.ix_(order, order)], 1))
    # Those with no deadline go last on any route. Those that need a faster vehicle get one each.
    return max(routes + int((~stops.servable()).sum()), min(len(begins_by), 1))


def conflict_bound(stops: Stops) -> int:
    """The largest set of requests found, greedily, of which no two fit on one vehicle in any order."""
    count = len(stops.opens) // 2
    first, second = 2 * np.arange(count)[:, None], 2 * np.arange(count)
    node = {"P": first, "D": first + 1, "p": second, "d": second + 1}
    shares = np.eye(count, dtype=bool)
    for order in _ORDERS:
        here, fits = first, np.ones((count, count), bool)
        start = stops.opens[here]
        for there in map(node.__getitem__, order[1:]):
            start = np.maximum(start + stops.gap_s[here, there], stops.opens[there])
            fits &= start <= stops.closes[there]
            here = there
        shares |= fits | fits.T
    starts = np.argsort(shares.sum(axis=1), kind="stable")[:CLIQUE_STARTS]
    return max((_clique_size(~shares, member) for member in starts), default=0)


def fewest_chains(edges: Mask) -> int:
    """Paths that cover a graph, where they may share nodes: Dilworth's theorem on its condensed closure."""
    if len(edges) == 0:
        return 0
    graph = csr_array(edges)
    count, component = connected_components(graph, connection="strong")
    reaches = np.zeros((count, count), bool)
    for node, successors in enumerate(edges):
        reaches[component[node], component[successors]] = True
    packed = np.packbits(reaches, axis=1)
    for via in range(count):  # Warshall's closure, eight nodes to a byte.
        packed[packed[:, via // 8] & (128 >> via % 8) > 0] |= packed[via]
    reaches = np.unpackbits(packed, axis=1, count=count).astype(bool)
    np.fill_diagonal(reaches, False)
    return _fewest_paths(reaches)


def _fewest_paths(edges: Mask) -> int:
    """Disjoint paths that cover an acyclic graph: one begins at each node that a matching leaves out."""
    return int((maximum_bipartite_matching(csr_array(edges)) < 0).sum()) if len(edges) else 0


def _clique_size(edges: Mask, member: int) -> int:
    size, candidates = 1, np.flatnonzero(edges[member])
    while len(candidates):
        among = edges[np.ix_(candidates, candidates)]
        size, candidates = size + 1, candidates[among[among.sum(axis=1).argmax()]]
    return size
