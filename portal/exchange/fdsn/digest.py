"""HTTP Digest authentication (RFC 2617), the only kind that FDSN clients have. The password is a token's key."""

import hashlib
import secrets
from typing import Any
from urllib.parse import unquote
from urllib.request import parse_http_list

from django.contrib.auth.models import User
from django.core.signing import BadSignature, TimestampSigner
from django.http import HttpRequest
from django.utils.crypto import constant_time_compare, salted_hmac

from portal.accounts.models import Token
from portal.accounts.rates import address_of, count
from portal.exchange.fdsn.models import DigestSecret

# The same for all, because a user's own name may change, and Python's client can only send ASCII.
USER = "token"

_REALM = "arraywatch"
_SALT = "fdsn digest"
_NONCE_LIFE_S = 300


def keep_secret(token: Token, key: str, **_: Any) -> None:
    DigestSecret.objects.create(token=token, sealed=_toggle_seal(_md5(USER, _REALM, key), token))


def challenge(request: HttpRequest) -> str:
    """`stale` tells a client that kept its nonce for too long to try again without asking its user."""
    nonce = TimestampSigner(salt=_SALT).sign(secrets.token_hex(8))
    stale = ", stale=true" if (fields := _fields(request)) and not _is_fresh(fields.get("nonce", "")) else ""
    return f'Digest realm="{_REALM}", nonce="{nonce}", algorithm=MD5, qop="auth"{stale}'


def proven_user(request: HttpRequest) -> User | None:
    """A wrong answer to a fresh challenge counts as a wrong token."""
    fields = _fields(request)
    uri, nonce, given = (fields.get(name, "") for name in ("uri", "nonce", "response"))
    if not _is_fresh(nonce) or not unquote(uri).removesuffix("?").endswith(unquote(request.get_full_path())):
        return None
    counted = [fields.get(name, "") for name in ("nc", "cnonce", "qop")] if "qop" in fields else []
    asked = _md5(request.method or "", uri)
    for secret in DigestSecret.objects.filter(token__user__is_active=True).select_related("token"):
        if constant_time_compare(given, _md5(_toggle_seal(secret.sealed, secret.token), nonce, *counted, asked)):
            return secret.token.user
    count("token", address_of(request))
    return None


def _fields(request: HttpRequest) -> dict[str, str]:
    scheme, _, listed = request.headers.get("Authorization", "").partition(" ")
    pairs = (item.partition("=") for item in parse_http_list(listed)) if scheme.lower() == "digest" else ()
    return {name.lower(): value.strip('"') for name, _, value in pairs}


def _is_fresh(nonce: str) -> bool:
    try:
        TimestampSigner(salt=_SALT).unsign(nonce, max_age=_NONCE_LIFE_S)
    except BadSignature:
        return False
    return True


def _toggle_seal(secret: str, token: Token) -> str:
    """Whoever has the plain secret can log in. So it is stored under a pad that the database does not hold."""
    pad = salted_hmac(_SALT, token.digest, algorithm="sha256").hexdigest()[:32]
    return f"{int(secret, 16) ^ int(pad, 16):032x}"


def _md5(*parts: str) -> str:
    return hashlib.md5(":".join(parts).encode()).hexdigest()
