"""Authentication and rate limits."""

import base64
import hmac
import json
import time
from typing import NamedTuple

BURST_S = 2
"""The token bucket holds this many seconds' worth of calls."""
_MAX_CALLERS = 100_000


class CourierClaims(NamedTuple):
    """The claims of a courier's token. It is signed with the operator's token, so nothing is stored."""

    operation: str
    vehicle_id: str
    expires_at: int

    def token(self, secret: str) -> str:
        payload = base64.urlsafe_b64encode(json.dumps(self).encode()).decode().rstrip("=")
        return f"courier.{payload}.{_signature(payload, secret)}"

    @staticmethod
    def read(token: str, secret: str) -> "CourierClaims | None":
        """None unless `secret` signed the token."""
        payload, _, signature = token.removeprefix("courier.").rpartition(".")
        if not hmac.compare_digest(signature.encode(), _signature(payload, secret).encode()):
            return None
        return CourierClaims(*json.loads(base64.urlsafe_b64decode(payload + "==")))

    @property
    def expired(self) -> bool:
        return time.time() >= self.expires_at


def _signature(payload: str, secret: str) -> str:
    return hmac.new(secret.encode(), f"courier.{payload}".encode(), "sha256").hexdigest()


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
    courier: CourierClaims | None = None  # None for the operator.


class Authenticator:
    def __init__(self, secret: str | None, operator_rate: float, courier_rate: float) -> None:
        self._secret = secret
        self._operator = Caller(TokenBucket(operator_rate))
        self._courier_rate = courier_rate
        self._buckets: dict[tuple[str, str], TokenBucket] = {}

    def identify(self, token: str) -> Caller | None:
        """On a server without a token, everybody is the operator."""
        if not self._secret or hmac.compare_digest(token.encode(), self._secret.encode()):
            return self._operator
        courier = CourierClaims.read(token, self._secret)
        if courier is None or courier.expired:
            return None
        key = courier.operation, courier.vehicle_id
        if key not in self._buckets:
            if len(self._buckets) >= _MAX_CALLERS:
                self._buckets.clear()
            self._buckets[key] = TokenBucket(self._courier_rate)
        return Caller(self._buckets[key], courier)
