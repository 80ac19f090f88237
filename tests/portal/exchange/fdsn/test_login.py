"""A private portal, with the Digest answers of Python's own client."""

import hashlib
from urllib.request import HTTPDigestAuthHandler, Request, parse_http_list, parse_keqv_list

import pytest
from django.contrib.auth.models import User

from portal.accounts.models import Token
from portal.accounts.tokens import issue_token
from portal.exchange.fdsn import digest
from portal.exchange.fdsn.models import DigestSecret

pytestmark = pytest.mark.django_db

PATH = "/fdsnws/dataselect/1/queryauth?sta=A%2CB"


@pytest.fixture
def key(settings):
    settings.PRIVATE = True
    return issue_token(User.objects.create(username="ann"))


def login(client, password, path=PATH):
    refusal = client.get(path)
    assert (refusal.status_code, refusal.text[:23]) == (401, "Error 401: Unauthorized")
    challenge = parse_keqv_list(parse_http_list(refusal["WWW-Authenticate"].removeprefix("Digest ")))
    handler = HTTPDigestAuthHandler()
    handler.add_password(challenge["realm"], "http://testserver", "token", password)
    return {"Authorization": f"Digest {handler.get_authorization(Request(f'http://testserver{path}'), challenge)}"}


def test_only_the_descriptions_of_the_services_are_open(client, key):
    for path in "event/1/query", "event/1/contributors", "station/1/query", "availability/1/extentauth":
        assert client.post(f"/fdsnws/{path}").status_code in (401, 405)
        assert client.get(f"/fdsnws/{path}", headers=login(client, key, f"/fdsnws/{path}")).status_code in (200, 204)
    assert client.get("/fdsnws/station/1/").status_code == 401
    assert client.get("/fdsnws/station/1/application.wadl").status_code == 200
    assert client.get(PATH, headers={"Authorization": f"Bearer {key}"}).status_code == 204


def test_a_login_holds_for_one_address_for_a_while_and_until_it_is_revoked(client, key, monkeypatch):
    headers = login(client, key)
    assert client.get(PATH, headers=headers).status_code == 204
    assert client.get(PATH + "C", headers=headers).status_code == 401
    assert client.get(PATH, headers=login(client, key + "0")).status_code == 401
    assert client.get(PATH, headers={"Authorization": 'Digest ,=",nonce'}).status_code == 401
    with monkeypatch.context() as patch:
        patch.setattr(digest, "_NONCE_LIFE_S", -1)
        assert client.get(PATH, headers=headers)["WWW-Authenticate"].endswith("stale=true")
    User.objects.update(is_active=False)
    assert client.get(PATH, headers=headers).status_code == 401
    User.objects.update(is_active=True)
    Token.objects.all().delete()
    assert client.get(PATH, headers=headers).status_code == 401


def test_the_database_does_not_hold_what_a_client_logs_in_with(key):
    assert DigestSecret.objects.get().sealed != hashlib.md5(f"token:arraywatch:{key}".encode()).hexdigest()


def test_an_open_portal_answers_a_client_that_has_a_login(client):
    assert client.get(PATH).status_code == 204
