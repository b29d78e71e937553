"""Fixtures that drive Chromium. They skip where it is not on the PATH."""

import os
import re
import shutil

import pytest

NAMES = ("chromium", "chromium-browser", "google-chrome")
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
]
ELSEWHERE = re.compile(r"^(?!(file|data|blob):|\w+://(127\.0\.0\.1|localhost)[:/])")


@pytest.fixture(scope="module")
def browser():
    """Chromium, for one module: Playwright holds the thread's event loop while it is open."""
    path = next(filter(None, map(shutil.which, NAMES)), None)
    if path is None:
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    # Chromium does not start as root with its sandbox on.
    root = hasattr(os, "geteuid") and os.geteuid() == 0
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(
            executable_path=path, args=FLAGS, chromium_sandbox=not root
        )
        yield chromium
        chromium.close()


@pytest.fixture
def tab(browser):
    """A Playwright page that reaches only files and loopback. To ask for more fails the test.

    ``tab.errors`` lists the page's uncaught JavaScript errors.
    """
    from playwright.sync_api import expect

    context, refused = browser.new_context(viewport={"width": 1280, "height": 900}), []

    def refuse(route):
        refused.append(route.request.url)
        route.abort()

    context.route(ELSEWHERE, refuse)
    # Long, so that a busy machine fails no test.
    context.set_default_timeout(120_000)
    expect.set_options(timeout=120_000)
    page = context.new_page()
    page.errors = []
    page.on("pageerror", lambda error: page.errors.append(error.message))
    yield page
    context.close()
    assert not refused, "The page needs the network"
