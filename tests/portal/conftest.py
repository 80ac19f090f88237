"""Chromium. Any console error, failed request or request to another host fails a test."""

import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    # Playwright runs an event loop in this thread, which Django would take for asynchronous code.
    with pytest.MonkeyPatch.context() as patch, sync_playwright() as playwright:
        patch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def visit(browser, live_server):
    """Opens a page in a browser of its own. A test that provokes an error takes it out of `visit.problems`."""
    from tests.portal.browsing import drawn

    problems, contexts = [], []

    def open_page(url, **options):
        contexts.append(browser.new_context(base_url=live_server.url, **options))
        page = contexts[-1].new_page()
        page.on("console", lambda message: message.type == "error" and problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("request", lambda request: request.url.startswith(live_server.url) or problems.append(request.url))
        page.goto(url)
        return drawn(page)

    open_page.problems = problems
    yield open_page
    for context in contexts:
        context.close()
    assert problems == []
