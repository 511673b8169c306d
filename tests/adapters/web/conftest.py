import pytest

from tests.adapters.web.browser import chromium, visit
from tests.adapters.web.served import Served


@pytest.fixture(scope="module")
def browser():
    """Not for the session: while Playwright is open, `asyncio.run` cannot be used on this thread."""
    with chromium() as launched:
        yield launched


@pytest.fixture
def open_page(browser):
    """Opens pages, and fails the test if any of them logged an error."""
    pages = []

    def opened(url, **settings):
        pages.append(visit(browser, url, **settings))
        return pages[-1]

    yield opened
    for page in pages:
        page.context.close()
    assert [error for page in pages for error in page.errors] == []


@pytest.fixture
def serve():
    servers = []

    def started(**settings):
        servers.append(Served(**settings))
        return servers[-1]

    yield started
    for server in servers:
        server.close()
