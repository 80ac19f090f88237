"""The limits on logins and on costly requests."""

import pytest
from django.core.cache import caches
from django.test import Client
from requests.auth import HTTPDigestAuth
from requests.utils import parse_dict_header

from portal import settings as product
from portal.accounts import rates
from portal.accounts.tokens import issue_token
from processing.errors import ParameterError
from tests.portal.people import add_user

pytestmark = pytest.mark.django_db

QUERY = "/fdsnws/dataselect/1/query"


@pytest.fixture(autouse=True)
def clock(settings, monkeypatch):
    settings.RATE_LIMITS = {"password": 2, "name": 3, "token": 2, "costly": 2, "heavy": 1}
    now_s = [0.0]
    monkeypatch.setattr(rates._Count, "timer", lambda _: now_s[0])
    yield now_s
    for kind in settings.RATE_LIMITS:
        caches[kind].clear()


def log_in(password, address="192.0.2.1", name="duty", page="/login/"):
    return Client(REMOTE_ADDR=address).post(page, {"username": name, "password": password}, HTTP_ACCEPT="text/html")


def test_after_wrong_passwords_at_either_form_even_the_right_one_must_wait(clock):
    add_user("duty", "operator")
    assert [log_in("duty").status_code for _ in range(4)] == [302] * 4
    assert log_in("wrong").status_code == log_in("wrong", name="other", page="/admin/login/").status_code == 200
    clock[0] = 15
    for page in "/login/", "/admin/login/":
        refused = log_in("duty", page=page)
        assert (refused.status_code, refused["Retry-After"]) == (429, "45")
        assert "Try again in 45 s." in refused.text
    assert log_in("duty", "192.0.2.2").status_code == 302
    clock[0] = 60
    assert log_in("duty").status_code == 302


def test_many_addresses_cannot_share_the_guessing_at_one_user():
    add_user("duty", "operator")
    add_user("other", "reader")
    assert [log_in("wrong", f"192.0.2.{number}").status_code for number in range(4)] == [200, 200, 200, 429]
    assert log_in("other", "192.0.2.9", "other").status_code == 302


@pytest.mark.parametrize("page", ["/account/", "/admin/password_change/"])
def test_a_login_that_was_left_open_cannot_be_used_to_guess_its_password(client, page):
    client.force_login(add_user("duty", "operator"))
    tries = [client.post(page, {"action": "password", "old_password": "wrong"}).status_code for _ in range(3)]
    assert [status == 429 for status in tries] == [False, False, True]


def test_wrong_tokens_must_wait_but_do_not_lock_out_a_right_one(client):
    def status(key):
        return client.get("/api/v1/", headers={"authorization": f"Bearer {key}"}).status_code

    assert [*map(status, ["a", "b", "c", issue_token(add_user("duty", "reader"))])] == [401, 401, 429, 200]


def test_only_wrong_digests_count_and_a_right_one_counts_for_its_user(client, settings):
    def status(key):
        login = HTTPDigestAuth("token", key)
        login.init_per_thread_state()
        login._thread_local.chal = parse_dict_header(client.get(QUERY)["WWW-Authenticate"].removeprefix("Digest "))
        return client.get(QUERY, headers={"authorization": login.build_digest_header("GET", QUERY)}).status_code

    settings.PRIVATE = True
    first, second = (issue_token(add_user(name, "reader")) for name in ("first", "second"))
    assert [*map(status, ["a", "b", "c"])] == [401, 401, 429]
    assert [*map(status, [first, first, first, second])] == [204, 204, 429, 204]


def test_each_kind_of_client_is_told_in_its_own_form_and_ordinary_pages_go_on(client):
    assert [client.get(QUERY, HTTP_X_FORWARDED_FOR=f"192.0.2.{last}").status_code for last in (1, 2)] == [204, 204]
    assert client.get(QUERY).text.startswith("Error 429: Too Many Requests\n\nToo many costly requests")
    assert "the limit is 2 a minute" in client.get("/api/v1/events/").json()["detail"]
    assert "<h1>Please wait</h1>" in client.get("/uptime/", HTTP_ACCEPT="text/html").text
    assert client.get("/events/").status_code == client.get("/health/").status_code == 200


def test_an_autodrm_request_is_heavy(client):
    assert [client.post("/autodrm/", "HELP", "text/plain").status_code for _ in range(2)] == [200, 429]


def test_a_network_of_ipv6_is_one_client():
    addresses = "2001:db8::1", "2001:db8::2", "2001:db8::3", "2001:db8:0:1::1"
    assert [Client(REMOTE_ADDR=one).get(QUERY).status_code for one in addresses] == [204, 204, 429, 204]


def test_a_crowd_neither_fills_the_memory_nor_frees_one_who_guesses():
    rates.count("password", "guesser")
    rates.count("password", "guesser")
    for number in range(6000):
        rates.count("costly", str(number))
    assert len(caches["costly"]._cache) <= 5000
    with pytest.raises(rates.TooManyRequests):
        rates.count("password", "guesser")


def test_the_setting_changes_only_the_limits_that_it_names(monkeypatch):
    monkeypatch.setenv("ARRAYWATCH_RATE_LIMITS", "costly=600, heavy=0")
    assert product._rate_limits().items() >= {"costly": 600, "heavy": 0, "password": 10}.items()
    for wrong in "costly", "cheap=1", "heavy=-1":
        monkeypatch.setenv("ARRAYWATCH_RATE_LIMITS", wrong)
        with pytest.raises(ParameterError, match="The kinds are password"):
            product._rate_limits()
