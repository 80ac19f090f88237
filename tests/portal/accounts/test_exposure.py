"""The real server behind a proxy with TLS, and what every answer says to browsers."""

import re

import pytest

from tests.portal.accounts.serving import serving
from tests.portal.people import add_user


@pytest.mark.slow
def test_only_the_proxy_is_believed_about_whom_it_speaks_for(tmp_path):
    with serving(tmp_path, ARRAYWATCH_PROXY="192.0.2.9", ARRAYWATCH_RATE_LIMITS="token=1") as (_, ask):
        claims = [ask("/", Authorization="Bearer a", X_Forwarded_For=f"192.0.2.{last}").status for last in (1, 2)]
        assert claims == [401, 429]


@pytest.mark.slow
def test_behind_a_proxy_cookies_are_secure_and_each_client_counts_by_itself(tmp_path):
    settings = {"ARRAYWATCH_HTTPS": "1", "ARRAYWATCH_ALLOWED_HOSTS": "portal.example"}
    proxied = {"Host": "portal.example", "X_Forwarded_Proto": "https"}
    with serving(tmp_path, **settings, ARRAYWATCH_RATE_LIMITS="costly=1") as (_, ask):
        assert ask("/events/", Host="portal.example").headers["Location"] == "https://portal.example/events/"
        assert ask("/metrics").status == 200
        headers = ask("/login/", **proxied).headers
        assert "Secure" in headers["Set-Cookie"]
        assert "max-age=31536000" in headers["Strict-Transport-Security"]
        token = re.match(r"csrftoken=(\w+)", headers["Set-Cookie"])[1]
        form = proxied | {"Cookie": f"csrftoken={token}", "X_CSRFToken": token}
        origins = "https://portal.example", "https://other.example"
        assert [ask("/login/", "", Origin=origin, **form).status for origin in origins] == [200, 403]
        # The proxy adds the last address. Any before it are the client's own claim.
        clients = "192.0.2.1", "192.0.2.2", "192.0.2.3, 192.0.2.1"
        assert [ask("/api/v1/events/", X_Forwarded_For=one, **proxied).status for one in clients] == [200, 200, 429]


def test_the_documented_set_up_passes_djangos_checks_with_none_silenced(arraywatch):
    done = arraywatch("check", "--deploy", "--fail-level", "WARNING", ARRAYWATCH_HTTPS="1")
    assert done.stdout == "System check identified no issues (0 silenced).\n", done.stderr


@pytest.mark.django_db
def test_every_kind_of_answer_forbids_inline_scripts_framing_and_sniffing(client):
    for address in "/", "/admin/login/", "/api/docs/", "/api/v1/", "/nowhere/", "/static/pages/icon.svg":
        headers = client.get(address).headers
        assert {"script-src 'self'", "frame-ancestors 'none'"} <= set(headers["Content-Security-Policy"].split("; "))
        assert headers["X-Content-Type-Options"] == "nosniff"


@pytest.mark.django_db
def test_only_an_operator_may_upload_more_than_a_form_holds(client, settings):
    def status(size):
        return client.post("/admin/", b"x" * size, "multipart/form-data; boundary=a").status_code

    settings.DATA_UPLOAD_MAX_MEMORY_SIZE, settings.LARGEST_UPLOAD_BYTES = 100, 1000
    client.force_login(add_user("analyst", "analyst"))
    assert [status(100), status(101)] == [302, 413]
    client.force_login(add_user("operator", "operator"))
    assert [status(1000), status(1001)] == [200, 413]
