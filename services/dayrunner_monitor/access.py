"""Who is calling, and how often they may."""

import base64
import hmac
import json
import time
from typing import NamedTuple

BURST_S = 2
"""How many seconds of unused allowance a caller can save up."""
_MAX_CALLERS = 100_000


class CourierPass(NamedTuple):
    """What a courier's token says. It is signed with the operator's token, so nothing is stored."""

    operation: str
    vehicle_id: str
    expires_at: int

    def token(self, secret: str) -> str:
        claims = base64.urlsafe_b64encode(json.dumps(self).encode()).decode().rstrip("=")
        return f"courier.{claims}.{_signature(claims, secret)}"

    @staticmethod
    def read(token: str, secret: str) -> "CourierPass | None":
        """None unless `secret` signed the token."""
        claims, _, signature = token.removeprefix("courier.").rpartition(".")
        if not hmac.compare_digest(signature.encode(), _signature(claims, secret).encode()):
            return None
        return CourierPass(*json.loads(base64.urlsafe_b64decode(claims + "==")))

    @property
    def expired(self) -> bool:
        return time.time() >= self.expires_at


def _signature(claims: str, secret: str) -> str:
    return hmac.new(secret.encode(), f"courier.{claims}".encode(), "sha256").hexdigest()


class Allowance:
    """A token bucket that may go into debt, so that a list of any legal length can get through."""

    def __init__(self, per_second: float) -> None:
        self.per_second = per_second
        self._balance = self._most = max(BURST_S * per_second, 1)
        self._settled_at = time.monotonic()

    def wait_s(self) -> float:
        """How long until the next call is due; 0 if it is."""
        now = time.monotonic()
        self._balance = min(self._balance + (now - self._settled_at) * self.per_second, self._most)
        self._settled_at = now
        return max(1 - self._balance, 0) / self.per_second

    def spend(self, calls: int) -> None:
        self._balance -= calls


class Caller(NamedTuple):
    allowance: Allowance
    courier: CourierPass | None = None
    """None for the operator."""


class Callers:
    def __init__(self, secret: str | None, operator_rate: float, courier_rate: float) -> None:
        self._secret = secret
        self._operator = Caller(Allowance(operator_rate))
        self._courier_rate = courier_rate
        self._allowances: dict[tuple[str, str], Allowance] = {}

    def identify(self, token: str) -> Caller | None:
        """On a server without a token, everybody is the operator."""
        if not self._secret or hmac.compare_digest(token.encode(), self._secret.encode()):
            return self._operator
        courier = CourierPass.read(token, self._secret)
        if courier is None or courier.expired:
            return None
        key = courier.operation, courier.vehicle_id
        if key not in self._allowances:
            if len(self._allowances) >= _MAX_CALLERS:
                self._allowances.clear()
            self._allowances[key] = Allowance(self._courier_rate)
        return Caller(self._allowances[key], courier)
