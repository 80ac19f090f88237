"""Every route that the portal has, with its rule and an address that leads to it."""

import re
from dataclasses import dataclass

from django.urls import URLResolver, get_resolver

from tests.portal.accounts.route_rules import ADMIN, ADMIN_MODELS, API, PAGES, Rule

KEY = 987654  # Stands for every id and code.

_PARAMETER = re.compile(r"\(\?P<(\w+)>[^)]*\)|<(?:\w+:)?(\w+)>")


@dataclass(frozen=True)
class Route:
    pattern: str

    @property
    def name(self):
        """As the rules spell it."""
        return self.filled(lambda _: "*")[1:]

    def filled(self, value_of):
        return "/" + re.sub(
            r"[$^]", "", _PARAMETER.sub(lambda found: str(value_of(found[1] or found[2])), self.pattern)
        )

    @property
    def address(self):
        if self.rule.example:
            return "/" + self.rule.example
        return self.filled(lambda name: {"day": "2020-06-01", "app_label": "stations"}.get(name, KEY))

    @property
    def in_admin(self):
        return self.pattern.startswith("admin/")

    @property
    def rule(self):
        if self.in_admin:
            below = self.name.removeprefix("admin/")
            least = ADMIN.get(below, ADMIN_MODELS.get("/".join(below.split("/")[:2]) + "/"))
            return None if least is None else Rule(get=least, rest=least)
        return API.get(self.name.removeprefix("api/v1/")) if self.name.startswith("api/v1/") else PAGES.get(self.name)


def all_routes(patterns=None, prefix=""):
    for one in get_resolver().url_patterns if patterns is None else patterns:
        if isinstance(one, URLResolver):
            yield from all_routes(one.url_patterns, prefix + str(one.pattern))
        else:
            yield Route(prefix + str(one.pattern))
