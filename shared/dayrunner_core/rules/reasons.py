"""Why a request has no courier, or ended without being served."""

TOO_HEAVY = "too_heavy"
MISSING_SKILL = "missing_skill"
IMPOSSIBLE_WINDOW = "impossible_window"
NO_COURIER = "no_courier"
UNREACHABLE = "unreachable"
SHIFT_LIMIT = "shift_limit"
DEPOT_CLOSED = "depot_closed"
CROWDED_OUT = "crowded_out"
POSTPONED = "postponed"
BACKUP_SERVICE = "backup_service"
STRANDED = "stranded"
OPERATION_CLOSED = "operation_closed"
CANCELLED = "cancelled_before_pickup"
RETURNED = "returned_to_sender"
PICKUP_FAILED = "pickup_failed"
DELIVERY_FAILED = "delivery_failed"

HOPELESS = frozenset({TOO_HEAVY, MISSING_SKILL, IMPOSSIBLE_WINDOW, NO_COURIER, UNREACHABLE, SHIFT_LIMIT})
"""No plan can serve such a request until it or the fleet changes, so strategies are not asked again."""

EXPLANATIONS = {
    TOO_HEAVY: "No vehicle with the right skills has room for the load.",
    MISSING_SKILL: "No vehicle has all the skills that it needs.",
    IMPOSSIBLE_WINDOW: "Not even a courier with nothing else to do could keep its times.",
    NO_COURIER: "No courier who may take it is on shift early enough, or for long enough.",
    UNREACHABLE: "No road leads to one of its places, or from one to the other.",
    SHIFT_LIMIT: "It would take every courier who could serve it over max_km, max_stops or max_minutes.",
    DEPOT_CLOSED: "Its depot is not open when a courier could load or unload it.",
    CROWDED_OUT: "Other requests use up the time, the room or the limits of every courier who could take it.",
    POSTPONED: "The strategy is keeping it for later.",
    BACKUP_SERVICE: "The strategy handed it to the back-up service.",
    STRANDED: "It was aboard a vehicle that broke down.",
    OPERATION_CLOSED: "The operation was closed before it was done.",
    CANCELLED: "It was cancelled before it was collected.",
    RETURNED: "It was cancelled after it was collected, and was taken back.",
    PICKUP_FAILED: "The courier could not collect it, and no attempt was left.",
    DELIVERY_FAILED: "The courier could not deliver it, no attempt was left, and it was taken back.",
}
