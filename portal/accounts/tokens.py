"""Issuing and recognising tokens."""

import hashlib
import secrets

from django.contrib.auth.models import User
from django.dispatch import Signal

from portal.accounts.models import Token

KEY_PREFIX = "aw_"

token_issued = Signal()  # With the `token` and its `key`, which is known only now.


def issue_token(user: User, name: str = "") -> str:
    """The key, which cannot be had again."""
    key = KEY_PREFIX + secrets.token_hex(24)
    token = Token.objects.create(user=user, name=name, beginning=key[:8], digest=_digest(key))
    token_issued.send(Token, token=token, key=key)
    return key


def find_token(key: str) -> Token | None:
    return Token.objects.select_related("user").filter(digest=_digest(key), user__is_active=True).first()


def _digest(key: str) -> str:
    """A key is 192 random bits, so a quick hash is as safe as a slow one."""
    return hashlib.sha256(key.encode(errors="replace")).hexdigest()
