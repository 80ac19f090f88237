"""Making users from the command line."""

import getpass
import os
import sys

from django.contrib.auth.models import User
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.db import transaction

from portal.accounts.roles import Role, set_role
from processing.errors import ParameterError


def add_user(name: str, role: Role) -> bool:
    """Whether the user is new. One who exists keeps the password, and gets the role."""
    found = User.objects.filter(username=name).first()
    user = found or User(username=name)
    if found and found.is_superuser and role != Role.OPERATOR:
        raise ParameterError(f"{name} is a superuser, and so has every role. Change that under /admin/.")
    if not found:
        try:
            user.full_clean(exclude=["password"])
            validate_password(password := _new_password(), user)
        except ValidationError as error:
            raise ParameterError(f"The user {name!r} was not made. {' '.join(error.messages)}") from None
        user.set_password(password)
    with transaction.atomic():
        user.save()
        set_role(user, role)
    return not found


def find_user(name: str) -> User:
    if user := User.objects.filter(username=name, is_active=True).first():
        return user
    raise ParameterError(f"There is no active user {name!r}. Make one with `arraywatch add_user`.")


def _new_password() -> str:
    if password := os.environ.get("ARRAYWATCH_PASSWORD"):
        return password
    if not sys.stdin.isatty():
        raise ParameterError("There is no terminal to ask for the password. Give it in ARRAYWATCH_PASSWORD.")
    if (password := getpass.getpass("Password: ")) != getpass.getpass("Again: "):
        raise ParameterError("The two passwords differ. Try again.")
    return password
