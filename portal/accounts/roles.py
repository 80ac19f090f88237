"""The three roles. A user has one by being in the group of its name, and each includes those before it."""

from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from typing import Any

from django.apps import apps as all_apps
from django.contrib.auth.backends import ModelBackend
from django.contrib.auth.models import Group, Permission, User
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.db import DEFAULT_DB_ALIAS
from django.http import HttpRequest, HttpResponseBase

from portal.accounts.rates import address_of, count

View = Callable[..., HttpResponseBase]

# Users, groups and tokens are the superuser's, or an operator could make themselves one.
_SUPERUSERS_ONLY = ("auth", "accounts", "admin", "sessions", "contenttypes")


class Role(StrEnum):
    READER = "reader"
    ANALYST = "analyst"
    OPERATOR = "operator"


def role_of(user: Any) -> Role | None:
    """The highest role. Anyone who has logged in is a reader."""
    if user is None or not user.is_active:
        return None
    if user.is_superuser:
        return Role.OPERATOR
    if not hasattr(user, "_role"):  # A user object lives for one request.
        groups = set(user.groups.values_list("name", flat=True))
        user._role = next((role for role in reversed(Role) if role in groups), Role.READER)
    return user._role


def has_role(user: Any, role: Role) -> bool:
    held, ranks = role_of(user), list(Role)
    return held is not None and ranks.index(held) >= ranks.index(role)


def set_role(user: User, role: Role) -> None:
    user.groups.remove(*Group.objects.filter(name__in=list(Role)))
    user.groups.add(Group.objects.get_or_create(name=role.value)[0])
    user.__dict__.pop("_role", None)


def role_required(role: Role) -> Callable[[View], View]:
    """Decorates a page. A stranger is sent to log in, and a user with a lesser role is refused."""

    def decorate(view: View) -> View:
        @wraps(view)
        def guarded(request: HttpRequest, *args: Any, **kwargs: Any) -> HttpResponseBase:
            if has_role(request.user, role):
                return view(request, *args, **kwargs)
            if request.user.is_authenticated:
                raise PermissionDenied(f"This needs the role of {role}. An administrator can grant it.")
            return redirect_to_login(request.get_full_path())

        guarded.role = role  # type: ignore[attr-defined]
        return guarded

    return decorate


class RoleBackend(ModelBackend):
    """Gives operators every permission on the data, so that a new model needs no new grant."""

    def authenticate(self, request: Any, username: str | None = None, password: str | None = None, **more: Any) -> Any:
        """Every login form comes here. Past a limit on wrong passwords, not even the right one is tried."""
        clients = {"password": address_of(request), "name": username or ""} if request else {}
        for kind, client in clients.items():
            count(kind, client, adding=False)
        if (user := super().authenticate(request, username, password, **more)) is None:
            for kind, client in clients.items():
                count(kind, client)
        return user

    def get_all_permissions(self, user_obj: Any, obj: Any = None) -> set[str]:
        granted = super().get_all_permissions(user_obj, obj)
        if obj is not None or not has_role(user_obj, Role.OPERATOR):
            return granted
        if not hasattr(user_obj, "_operator_permissions"):
            rows = Permission.objects.exclude(content_type__app_label__in=_SUPERUSERS_ONLY)
            names = rows.values_list("content_type__app_label", "codename")
            user_obj._operator_permissions = {f"{app}.{name}" for app, name in names}
        return granted | user_obj._operator_permissions


def add_role_groups(using: str = DEFAULT_DB_ALIAS, apps: Any = all_apps, **_: Any) -> None:
    try:
        groups = apps.get_model("auth", "Group").objects.using(using)
    except LookupError:  # Only another app was migrated.
        return
    for role in Role:
        groups.get_or_create(name=role.value)


def admit_operators(instance: Any, action: str, **_: Any) -> None:
    """The admin lets in only staff."""
    if action == "post_add":
        User.objects.filter(groups__name=Role.OPERATOR.value, is_staff=False).update(is_staff=True)
        if isinstance(instance, User):
            instance.refresh_from_db(fields=["is_staff"])
