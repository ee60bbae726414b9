import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

# A4 less the report's margins is 680 pixels wide.
VIEWS = [("screen", 400), ("screen", 768), ("screen", 1280), ("screen", 1920), ("print", 680)]
LAYOUT_FAULTS = Path(__file__).with_name("layout_faults.js").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    with sync_playwright() as playwright:
        # Chromium has an allocator of its own, which must not meet a preloaded one.
        plain = {name: x for name, x in os.environ.items() if name != "LD_PRELOAD"}
        yield playwright.chromium.launch(executable_path=chromium, env=plain)


@pytest.fixture
def open_report(browser):
    """Open a report, check it in every view, and leave it on a screen of 1280 by 900 pixels."""
    page = browser.new_page()

    def checked(path):
        address, requests, complaints = Path(path).resolve().as_uri(), [], []
        page.on("request", lambda request: requests.append(request.url))
        for event in ("console", "pageerror", "dialog"):
            page.on(event, lambda happening: complaints.append(happening))
        page.goto(address, wait_until="load")
        assert [url for url in requests if not url.startswith("data:")] == [address]
        assert complaints == []
        assert all(page.eval_on_selector_all("img", "images => images.map(x => x.naturalWidth)"))
        page.eval_on_selector_all("details", "all => all.forEach(x => x.open = true)")
        for media, width in VIEWS:
            page.emulate_media(media=media)
            page.set_viewport_size({"width": width, "height": 900})
            assert page.evaluate(LAYOUT_FAULTS) == [], f"{media}, {width} pixels"
        page.emulate_media(media="screen")
        page.set_viewport_size({"width": 1280, "height": 900})
        return page

    yield checked
    page.close()
