"""One Chromium and one server for all. With UPSTREAM_NEEDS_BROWSER set, none is a failure."""

import os
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
from browser import NoBrowserError, Tab, chromium, server


@pytest.fixture(scope="module")
def site():
    with ExitStack() as stack:
        try:
            browser = stack.enter_context(chromium())
        except NoBrowserError as reason:
            (pytest.fail if os.environ.get("UPSTREAM_NEEDS_BROWSER") else pytest.skip)(str(reason))
        context = browser.new_context(viewport={"width": 1280, "height": 720})
        yield context, stack.enter_context(server())


@pytest.fixture
def visit(site):
    """Opens tabs. Afterwards none may have logged an error or asked another host."""
    context, address = site
    tabs = []

    def open_tab(query="", at=address):
        tabs.append(Tab(context, f"{at}/?{query}"))
        return tabs[-1]

    yield open_tab
    for tab in tabs:
        host = urlsplit(tab.page.url).netloc
        tab.page.close()
        assert tab.errors == []
        hosts = {
            urlsplit(url).netloc for url in tab.requests if not url.startswith(("blob", "data"))
        }
        assert hosts == {host}
