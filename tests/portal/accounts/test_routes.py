"""Every route and method, as every kind of user, against the table of rules."""

import logging

import pytest
from django.contrib.auth.models import Group, User
from django.core.cache import caches
from django.test import Client
from django.urls import resolve

from portal.accounts.models import Token
from portal.accounts.rates import count
from portal.accounts.tokens import issue_token
from tests.portal.accounts import route_rules as rules
from tests.portal.accounts.route_rules import ANALYST, ANYONE, OPERATOR, READER, STRANGER, SUPERUSER
from tests.portal.accounts.routes import KEY, all_routes
from tests.portal.people import add_user

pytestmark = pytest.mark.django_db

USUAL, RARE = ("GET", "POST"), ("HEAD", "PUT", "PATCH", "DELETE", "OPTIONS")
FOR_PROGRAMS = ("api/v1/", "api/schema/", "fdsnws/", "autodrm/")


class Visitor:
    """Uses a token where a program would, and else a login."""

    def __init__(self, rank, user=None):
        self.rank, self.user, self.client, self.cookies, self.token = rank, user, Client(), "", {}
        if user:
            self.client.force_login(user)
            self.cookies = f"sessionid={self.client.cookies['sessionid'].value}"
            self.token = {"authorization": f"Bearer {issue_token(user)}"}

    def ask(self, method, route, address=None):
        headers = self.token if route.name.startswith(FOR_PROGRAMS) else {"cookie": self.cookies}
        response = self.client.generic(method, address or route.address, headers=headers)
        if route.in_admin and response.get("Location", "").partition("?")[0].endswith("/change/"):
            return self.ask(method, route, response["Location"])
        return response


@pytest.fixture
def visitors(settings, monkeypatch, caplog):
    settings.SESSION_ENGINE = "django.contrib.sessions.backends.signed_cookies"  # It outlasts a visit to logout/.
    monkeypatch.setattr("django.template.backends.django.Template.render", lambda *_: "")  # Only the status counts.
    caplog.set_level(logging.CRITICAL, "django")
    # Of a row that does not exist, the admin says so before it looks at the permission.
    owner = User.objects.create(pk=KEY, username="owner")
    Group.objects.create(pk=KEY, name="group")
    Token.objects.create(pk=KEY, user=owner)
    ranks = {"reader": READER, "analyst": ANALYST, "operator": OPERATOR}
    return [
        Visitor(ANYONE),
        *(Visitor(rank, add_user(role, role)) for role, rank in ranks.items()),
        Visitor(SUPERUSER, User.objects.create_superuser("root")),
    ]


def least_rank(route, method, private):
    rule = route.rule
    least = getattr(rule, "get" if method == "HEAD" else method.lower(), None)
    least = rule.rest if least is None else least
    return READER if private and least == ANYONE else least


def is_refusal(response):
    """The admin sends a stranger from its logout to its index, and from there to log in."""
    place = response.get("Location", "").partition("?")[0]
    logging_out = place == "/admin/" and response.request["PATH_INFO"] == "/admin/logout/"
    return response.status_code in (401, 403, 405) or place in ("/login/", "/admin/login/") or logging_out


def faults(visitors, routes, methods, private):
    for route in routes:
        for method in methods:
            least = least_rank(route, method, private)
            for visitor in visitors:
                allowed = least is not None and visitor.rank >= least
                if route.in_admin and visitor.rank >= least and (method != "GET" or not is_list(route)):
                    continue  # The admin may refuse more, such as adding a job.
                response = visitor.ask(method, route)
                described = method == "OPTIONS" and "Allow" in response  # It only names the methods.
                if described and (visitor.user or not private or STRANGER in vars(route.rule).values()):
                    continue
                if is_refusal(response) == allowed or response.status_code >= 500:
                    yield f"{method} /{route.name} as {visitor.user or 'anonymous'}: {response.status_code}"


def is_list(route):
    return route.name.removeprefix("admin/") in ("", *rules.ADMIN_MODELS)


def test_every_route_has_a_rule_and_every_rule_a_route():
    routes = list(all_routes())
    assert [route.name for route in routes if route.rule is None] == [], "Add these to route_rules.py."
    listed = {*rules.PAGES, *(f"api/v1/{name}" for name in rules.API)}
    listed |= {f"admin/{name}" for name in (*rules.ADMIN, *rules.ADMIN_MODELS)}
    assert listed - {route.name for route in routes} == set()
    for route in routes:
        reached = resolve(route.address.partition("?")[0]).route
        assert route.in_admin or reached.replace("^", "") == route.pattern.replace("^", ""), "Give an `example`."


@pytest.mark.parametrize("private", [False, True], ids=["public", "private"])
@pytest.mark.parametrize(
    ("in_admin", "methods"),
    [
        pytest.param(False, USUAL, id="portal"),
        pytest.param(False, RARE, id="portal-rare-methods", marks=pytest.mark.slow),
        pytest.param(True, USUAL + RARE, id="admin", marks=pytest.mark.slow),
    ],
)
def test_each_route_admits_just_those_whom_its_rule_names(visitors, settings, in_admin, methods, private):
    settings.PRIVATE = private
    routes = [route for route in all_routes() if route.in_admin == in_admin]
    found = list(faults(visitors if in_admin else visitors[:-1], routes, methods, private))
    assert not found, "\n".join(found)


def test_no_other_site_can_write_in_the_name_of_a_user_who_is_logged_in(visitors):
    """A page wants the form's token, and the API ignores the login."""
    forged = Client(enforce_csrf_checks=True, headers={"cookie": visitors[-1].cookies})
    for route in all_routes():
        for method in "POST", "PATCH", "DELETE":
            least = least_rank(route, method, False)
            if least not in (None, ANYONE) and (method == "POST" or not route.in_admin):
                assert forged.generic(method, route.address).status_code in (401, 403), (method, route.name)


def test_each_costly_route_tells_a_client_past_the_limit_to_wait(visitors, settings):
    operator = visitors[3]
    for kind in "costly", "heavy":
        settings.RATE_LIMITS = dict.fromkeys(settings.RATE_LIMITS, 0) | {kind: 1}
        caches[kind].clear()
        count(kind, f"user {operator.user.pk}")
        for route in (route for route in all_routes() if route.rule.cost == kind):
            response = operator.ask("POST" if route.rule.get is None else "GET", route)
            assert (response.status_code, "Retry-After" in response) == (429, True), route.name
        caches[kind].clear()
