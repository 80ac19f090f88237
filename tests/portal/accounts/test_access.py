"""Roles, tokens and the private portal."""

import base64
import re

import pytest
from django.contrib.auth.models import User
from django.core.management import call_command
from django.urls import URLResolver, get_resolver

from portal.accounts.models import Token
from portal.accounts.roles import role_of
from portal.accounts.tokens import issue_token
from processing.errors import ParameterError
from tests.portal.people import add_user
from tests.portal.rows import add_event, add_station, at

pytestmark = pytest.mark.django_db

PAGES = ["/events/", "/account/", "/review/", "/admin/stations/station/", "/admin/auth/user/"]


def bearer(key):
    return {"authorization": f"Bearer {key}"}


def views(patterns, prefix=""):
    for one in patterns:
        if isinstance(one, URLResolver):
            yield from views(one.url_patterns, prefix + str(one.pattern))
        else:
            yield prefix + str(one.pattern), one.callback


@pytest.mark.parametrize(("role", "allowed"), [(None, 1), ("reader", 2), ("analyst", 3), ("operator", 4)])
def test_each_role_adds_to_the_one_before_and_only_a_superuser_manages_users(client, role, allowed):
    if role:
        client.force_login(add_user("someone", role))
    assert [client.get(url).status_code == 200 for url in PAGES] == [number < allowed for number in range(len(PAGES))]


def test_a_private_portal_shows_a_stranger_nothing(client, settings):
    event = add_event(add_station(), at("2019-01-01"))
    settings.PRIVATE = True
    assert client.get(f"/events/{event.pk}/").url == f"/login/?next=/events/{event.pk}/"
    for url in "/api/v1/events/", "/fdsnws/event/1/query", "/feeds/events.atom", "/metrics":
        assert client.get(url).status_code == 401, url
    assert client.get("/health/").json()["problems"] == []
    opened = {route for route, view in views(get_resolver().url_patterns) if getattr(view, "open_to_all", False)}
    assert {route for route in opened if not route.startswith("fdsnws/")} == {"login/", "logout/", "health/"}

    add_user("reader", "reader")
    page = client.post(
        "/login/", {"username": "reader", "password": "reader", "next": f"/events/{event.pk}/"}, follow=True
    )
    assert "Sweden" in page.text
    assert "private" in page["Cache-Control"]


def test_a_token_opens_a_private_portal_until_it_is_revoked(client, settings):
    settings.PRIVATE = True
    client.force_login(user := add_user("reader", "reader"))
    key = re.search('id="key">(.*?)<', client.post("/account/", {"action": "token", "name": "mirror"}).text)[1]
    assert key[8:] not in str(list(Token.objects.values()))
    client.logout()
    assert client.get("/api/v1/events/", headers=bearer(key)).status_code == 200
    basic = {"authorization": "Basic " + base64.b64encode(f"feed:{key}".encode()).decode()}
    assert client.get("/feeds/events.atom", headers=basic).status_code == 200
    assert client.get("/account/", headers=bearer(key)).status_code == 403

    client.force_login(add_user("other", "operator"))
    client.post("/account/", {"revoke": Token.objects.get().pk})
    client.force_login(user)
    client.post("/account/", {"revoke": Token.objects.get().pk})
    assert "unknown or revoked" in client.get("/api/v1/events/", headers=bearer(key)).json()["detail"]


def test_not_even_a_superusers_token_can_set_a_password(client):
    key = issue_token(user := User.objects.create_superuser("root"))
    for url in f"/admin/auth/user/{user.pk}/password/", "/admin/password_change/", "/admin/accounts/token/":
        assert client.get(url, headers=bearer(key)).status_code == 403


@pytest.mark.parametrize("login", ["/login/", "/admin/login/"])
@pytest.mark.parametrize(
    "elsewhere", ["https://other.example/", "//other.example/", "/\\other.example", "javascript:0"]
)
def test_logging_in_leads_to_no_other_site(client, login, elsewhere):
    add_user("duty", "operator")
    assert client.post(login, {"username": "duty", "password": "duty", "next": elsewhere}).url == "/"


def test_a_deactivated_user_loses_their_token_and_a_proxys_password_is_ignored(client):
    key = issue_token(add_user("former", "analyst"))
    User.objects.update(is_active=False)
    assert client.get("/api/v1/events/", headers=bearer(key)).status_code == 401
    for other in "Basic cHJveHk6c2VjcmV0", "Basic é!", "Negotiate abc":
        assert client.get("/events/", headers={"authorization": other}).status_code == 200


def test_a_user_changes_their_password(client):
    client.force_login(add_user("reader", "reader"))
    new = {"action": "password", "new_password1": "a longer phrase", "new_password2": "a longer phrase"}
    assert client.post("/account/", new | {"old_password": "wrong"}).status_code == 400
    assert "password is changed" in client.post("/account/", new | {"old_password": "reader"}, follow=True).text
    assert client.login(username="reader", password="a longer phrase")


def test_the_commands_make_a_user_change_the_role_and_give_a_token(client, monkeypatch, capsys):
    monkeypatch.setattr("portal.command.ensure_database", lambda: None)
    monkeypatch.setenv("ARRAYWATCH_PASSWORD", "12345")
    with pytest.raises(ParameterError, match="too short"):
        call_command("add_user", "duty", "--role", "operator")
    monkeypatch.setenv("ARRAYWATCH_PASSWORD", "a longer phrase")
    for role in "operator", "analyst":
        call_command("add_user", "duty", "--role", role)
        assert role_of(User.objects.get()) == role
    assert client.login(username="duty", password="a longer phrase")
    assert client.get("/admin/stations/station/").status_code != 200
    call_command("add_token", "duty")
    assert client.get("/review/", headers=bearer(capsys.readouterr().out.strip())).status_code == 200
    with pytest.raises(ParameterError, match="no active user"):
        call_command("add_token", "nobody")
