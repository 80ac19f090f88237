"""Steps that the browser tests share. Their fixtures are in conftest.py."""

from playwright.sync_api import expect

expect.set_options(timeout=30_000)  # Only a failure waits this long. The default of 5 s is too short on a busy machine.


def drawn(page):
    page.wait_for_load_state()
    expect(page.locator(".plot:not([data-ready])")).to_have_count(0, timeout=60_000)
    return page


def boxes(locator):
    """Where the matches lie, once they stand still. A redraw replaces elements, and a replaced one has no box."""
    earlier = None
    for _ in range(600):
        found = [one.bounding_box() for one in locator.element_handles()]
        if found and None not in found and found == earlier:
            return found
        earlier = found
        locator.page.wait_for_timeout(30)
    raise AssertionError(f"{locator} did not come to rest: {earlier}")


def box(locator):
    (found,) = boxes(locator)
    return found


def centres(locator):
    return [(one["x"] + one["width"] / 2, one["y"] + one["height"] / 2) for one in boxes(locator)]


def log_in(page, name):
    """From the login page, as a user of tests.portal.people."""
    page.get_by_label("User name").fill(name)
    page.get_by_label("Password").fill(name)
    with page.expect_navigation():
        page.get_by_role("button", name="Log in").click()
    return drawn(page)
