"""Couriers' tokens and read-only ones. The operator's signs them, so changing it ends them all."""

import base64
import hmac
import json
import secrets
import time
from typing import NamedTuple

from pydantic import BaseModel

from dayrunner_hosts.private.store import PrivateStore, RecordTable

PREFIXES = ("courier.", "reader.")


class Claims(NamedTuple):
    operation: str
    vehicle_id: str | None
    """None for a read-only token."""
    expires_at: int
    id: str = ""
    """Empty in a token of release 0.1, which therefore cannot be withdrawn."""

    def token(self, secret: str) -> str:
        payload = base64.urlsafe_b64encode(json.dumps(self).encode()).decode().rstrip("=")
        signed = PREFIXES[self.vehicle_id is None] + payload
        return f"{signed}.{_signature(signed, secret)}"

    @staticmethod
    def read(token: str, secret: str) -> "Claims | None":
        """None unless `secret` signed the token."""
        signed, _, signature = token.rpartition(".")
        if not hmac.compare_digest(signature.encode(), _signature(signed, secret).encode()):
            return None
        return Claims(*json.loads(base64.urlsafe_b64decode(signed.partition(".")[2] + "==")))


def _signature(signed: str, secret: str) -> str:
    return hmac.new(secret.encode(), signed.encode(), "sha256").hexdigest()


class IssuedToken(BaseModel):
    """What is kept of a token, until it expires. The token itself is not."""

    name: str
    vehicle_id: str | None
    expires_at: int
    withdrawn: bool = False


class Tokens:
    def __init__(self, store: PrivateStore, secret: str | None) -> None:
        self.secret = secret or ""
        self.issued = RecordTable(store, "token", IssuedToken)

    async def issue(self, operation: str, vehicle_id: str | None, hours: float, name: str = "") -> Claims:
        claims = Claims(operation, vehicle_id, round(time.time() + 3_600 * hours), secrets.token_hex(8))
        record = IssuedToken(name=name, vehicle_id=vehicle_id, expires_at=claims.expires_at)
        await self.issued.put(operation, {claims.id: record})
        return claims

    def is_valid(self, claims: Claims) -> bool:
        record = self.issued.get(claims.operation, claims.id)
        return time.time() < claims.expires_at and not (record and record.withdrawn)

    async def expire(self, operation: str) -> None:
        def is_over(token_id: str) -> bool:
            record = self.issued.get(operation, token_id)
            return record is not None and record.expires_at <= time.time()

        await self.issued.delete_where(operation, is_over)
