"""Authentication and rate limits."""

import hmac
import time
from typing import NamedTuple

from dayrunner_web.options import READER_RATE_LIMIT
from dayrunner_web.tokens import PREFIXES, Claims, Tokens

BURST_S = 2
"""The token bucket holds this many seconds' worth of calls."""
_MAX_CALLERS = 100_000


class TokenBucket:
    """May go negative, so that a batch larger than the bucket can still get through."""

    def __init__(self, per_second: float) -> None:
        self.per_second = per_second
        self._balance = self._capacity = max(BURST_S * per_second, 1)
        self._refilled_at = time.monotonic()

    def wait_s(self) -> float:
        """Seconds until the next call is allowed; 0 if it is allowed now."""
        now = time.monotonic()
        self._balance = min(self._balance + (now - self._refilled_at) * self.per_second, self._capacity)
        self._refilled_at = now
        return max(1 - self._balance, 0) / self.per_second

    def spend(self, calls: int) -> None:
        self._balance -= calls


class Caller(NamedTuple):
    bucket: TokenBucket
    claims: Claims | None = None  # None for the operator.

    @property
    def vehicle_id(self) -> str | None:
        """Set for a courier."""
        return self.claims.vehicle_id if self.claims else None


class Authenticator:
    def __init__(self, tokens: Tokens, operator_rate: float, courier_rate: float) -> None:
        self._tokens = tokens
        self._operator = Caller(TokenBucket(operator_rate))
        self._courier_rate = courier_rate
        self._buckets: dict[tuple[str, str], TokenBucket] = {}

    def identify(self, token: str) -> Caller | None:
        """On a server without a token of its own, everybody who sends none of ours is the operator."""
        secret = self._tokens.secret
        if hmac.compare_digest(token.encode(), secret.encode()) or not (secret or token.startswith(PREFIXES)):
            return self._operator
        return self.identify_issued(token)

    def identify_issued(self, token: str) -> Caller | None:
        """Knows only couriers' tokens and read-only ones, never the operator's."""
        claims = Claims.read(token, self._tokens.secret)
        if claims is None or not self._tokens.is_valid(claims):
            return None
        key = claims.operation, claims.vehicle_id or f"\0{claims.id}"
        if key not in self._buckets:
            if len(self._buckets) >= _MAX_CALLERS:
                self._buckets.clear()
            self._buckets[key] = TokenBucket(self._courier_rate if claims.vehicle_id else READER_RATE_LIMIT)
        return Caller(self._buckets[key], claims)
