import pytest

from support.browser import PATIENCE_MS, TABLET, launch_chromium


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="no browser: Playwright is missing")
    api.expect.set_options(timeout=PATIENCE_MS)
    with api.sync_playwright() as playwright:
        chromium = launch_chromium(playwright)
        yield chromium
        chromium.close()


@pytest.fixture
def page(browser, tmp_path):
    """A tablet's. No script may fail on it, and it may load nothing from elsewhere."""
    context, errors = browser.new_context(viewport=TABLET), []
    context.set_default_timeout(PATIENCE_MS)
    page = context.new_page()
    page.on("pageerror", lambda error: errors.append(error))
    page.on("dialog", lambda dialog: errors.append(dialog.message))
    page.on("request", lambda r: "//127.0.0.1:" in r.url or errors.append(r.url))
    yield page
    page.screenshot(path=tmp_path / "last.png")
    context.close()
    assert errors == []
