"""Sizes beyond which input is refused. Each is well above real use."""

MAX_ID_CHARS = 200
MAX_FIELD_CHARS = 1_000
MAX_LOAD_DIMENSIONS = 16
MAX_SKILLS = 64
MAX_QUANTITY = 1e9
MAX_PRIORITY = 1_000_000
MAX_COORDINATE_KM = 100_000.0
MAX_DURATION_MINUTES = 527_040  # a leap year
MAX_WINDOWS = 32  # of one stop
MAX_DEPOTS = 200
MAX_SHIFTS = 100_000
MAX_OPEN_REQUESTS = 200_000
MAX_BATCH_COMMANDS = 1_000
MAX_MESSAGE_BYTES = 1_000_000
MAX_MEMORY_CHARS = 10_000_000  # of a strategy's plan
MAX_NESTING = 16
MAX_MATRIX_PLACES = 1_500
FIRST_YEAR, LAST_YEAR = 1971, 2199

LONGEST_WAIT_S = 14 * 86_400  # For work without a deadline, so that it does not pile up.
RETENTION_S = 2 * 86_400
"""How long the state remembers a finished request or shift. The journal keeps it for good."""
