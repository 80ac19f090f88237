"""How often a client may guess at a login, or ask for what is costly. The counts are kept in the server's memory."""

import hashlib
import ipaddress
import math
import threading
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from django.conf import settings
from django.core.cache import caches
from django.http import HttpRequest
from rest_framework.throttling import SimpleRateThrottle

View = TypeVar("View", bound=Callable[..., Any])

_WHAT = {
    "password": "wrong passwords from this address",
    "name": "wrong passwords for this user",
    "token": "wrong tokens from this address",
    "costly": "costly requests",
    "heavy": "heavy requests",
}
_lock = threading.Lock()


class TooManyRequests(Exception):
    """The middleware answers it with status 429, whichever view raised it."""

    def __init__(self, kind: str, wait_s: float) -> None:
        self.wait_s = max(1, math.ceil(wait_s))
        super().__init__(
            f"Too many {_WHAT[kind]}: the limit is {settings.RATE_LIMITS[kind]:,} a minute. "
            f"Try again in {self.wait_s} s."
        )


class _Count(SimpleRateThrottle):
    """The last minute of one client. Each kind has a cache of its own, so that none can push out another's counts."""

    def __init__(self, kind: str, client: str, adding: bool) -> None:
        self.rate, self.cache = f"{settings.RATE_LIMITS[kind]}/minute", caches[kind]
        self.client, self.adding = client, adding
        super().__init__()

    def get_cache_key(self, request: Any, view: Any) -> str:
        return hashlib.sha256(self.client.encode(errors="replace")).hexdigest()

    def throttle_success(self) -> bool:
        return super().throttle_success() if self.adding else True


def count(kind: str, client: str, *, adding: bool = True) -> None:
    """Raises TooManyRequests if the client has used up its minute. A refused request does not count."""
    if not settings.RATE_LIMITS[kind]:
        return
    with _lock:
        if not (counted := _Count(kind, client, adding)).allow_request(None, None):  # type: ignore[arg-type]
            raise TooManyRequests(kind, counted.wait() or 60)


def address_of(request: HttpRequest) -> str:
    """The server has put the client's address in place of a trusted proxy's. One IPv6 client owns a whole /64."""
    try:
        address = ipaddress.ip_address(request.META.get("REMOTE_ADDR", ""))
    except ValueError:
        return "unknown"
    if isinstance(address, ipaddress.IPv6Address):
        return str(address.ipv4_mapped or f"{int(address) >> 64:x}/64")
    return str(address)


def spend(request: Any, kind: str = "costly") -> None:
    """Users count by themselves, so that those who share an address do not share a limit."""
    user = request.token.user if getattr(request, "token", None) else request.user
    count(kind, f"user {user.pk}" if user.is_authenticated else address_of(request))


def costly(view: View) -> View:
    """Decorates a view that reads waveforms or goes through many rows. Put it below any check of the role."""
    return _limited(view, "costly")


def heavy(view: View) -> View:
    """As `costly`, for a view that may work for seconds and that nobody needs often."""
    return _limited(view, "heavy")


def _limited(view: View, kind: str) -> View:
    @wraps(view)
    def limited(*args: Any, **kwargs: Any) -> Any:
        spend(args[0] if hasattr(args[0], "META") else args[1], kind)  # A method gets its object first.
        return view(*args, **kwargs)

    return cast(View, limited)
