"""Steps that the browser tests share. Their fixtures are in conftest.py."""

from playwright.sync_api import expect


def drawn(page):
    page.wait_for_load_state()
    expect(page.locator(".plot:not([data-ready])")).to_have_count(0, timeout=60_000)
    return page


def centres(locator):
    return [
        (box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
        for box in (one.bounding_box() for one in locator.all())
    ]


def log_in(page, name):
    """From the login page, as a user of tests.portal.people."""
    page.get_by_label("User name").fill(name)
    page.get_by_label("Password").fill(name)
    with page.expect_navigation():
        page.get_by_role("button", name="Log in").click()
    return drawn(page)
