"""Bounds on the fleet size, from graphs of which stop can follow which."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from dayrunner.bounds.stops import Mask, Stops
from dayrunner_core.model import NEVER

CLIQUE_STARTS = 50
"""The greedy clique search starts from this many requests: those with the most conflicts."""
_ORDERS = ("PDpd", "PpDd", "PpdD")
"""The sequences of two requests' pickups and deliveries. The request that starts first is in capitals."""


def start_time_bound(stops: Stops) -> int:
    """Lower bound (theorem 5): every route is a path in the precedence graph of earliest start times."""
    return fewest_chains(stops.opens[:, None] + stops.gap_s <= stops.closes)


def end_time_bound(stops: Stops) -> int:
    """Upper bound (theorem 6): every path in the precedence graph of latest end times is a valid route.

    Its nodes are whole requests, since a path of single stops could part a pickup from its delivery.
    """
    begins_by, trip_s = stops.closes[::2], stops.gap_s[::2, 1::2].diagonal()
    has_deadline = stops.servable() & (begins_by < NEVER // 2)
    ends_by = np.maximum(begins_by + trip_s, stops.opens[1::2])
    follows = ends_by[:, None] + stops.gap_s[1::2, ::2] <= begins_by
    # Requests that take no time could follow each other both ways.
    order = np.flatnonzero(has_deadline)[np.lexsort((ends_by[has_deadline], begins_by[has_deadline]))]
    routes = _fewest_paths(np.triu(follows[np.ix_(order, order)], 1))
    # Requests with no deadline go last on any route. Those that need a faster vehicle get one each.
    return max(routes + int((~stops.servable()).sum()), min(len(begins_by), 1))


def conflict_bound(stops: Stops) -> int:
    """Lower bound: the size of a greedy clique of requests, no two of which fit on one vehicle."""
    count = len(stops.opens) // 2
    first, second = 2 * np.arange(count)[:, None], 2 * np.arange(count)
    node = {"P": first, "D": first + 1, "p": second, "d": second + 1}
    compatible = np.eye(count, dtype=bool)
    for order in _ORDERS:
        here, fits = first, np.ones((count, count), bool)
        start = stops.opens[here]
        for there in map(node.__getitem__, order[1:]):
            start = np.maximum(start + stops.gap_s[here, there], stops.opens[there])
            fits &= start <= stops.closes[there]
            here = there
        compatible |= fits | fits.T
    starts = np.argsort(compatible.sum(axis=1), kind="stable")[:CLIQUE_STARTS]
    return max((_clique_size(~compatible, member) for member in starts), default=0)


def fewest_chains(edges: Mask) -> int:
    """The size of a minimum path cover whose paths may share nodes, by Dilworth's theorem."""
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
    """The size of a minimum disjoint path cover of an acyclic graph: one path for each unmatched node."""
    return int((maximum_bipartite_matching(csr_array(edges)) < 0).sum()) if len(edges) else 0


def _clique_size(edges: Mask, member: int) -> int:
    size, candidates = 1, np.flatnonzero(edges[member])
    while len(candidates):
        among = edges[np.ix_(candidates, candidates)]
        size, candidates = size + 1, candidates[among[among.sum(axis=1).argmax()]]
    return size
