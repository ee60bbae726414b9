import json
import os
import shutil
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

TITLE = "<script>document.title = 'ran'</script> $\\frac & <b>"
LABEL = "<img src=x onerror=alert(1)>\x1b[2J"


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium).new_page()


def test_a_report_loads_alone_and_keeps_text_as_text(run, study_text, page):
    rival = f'[[compare]]\nlabel = {json.dumps(LABEL)}\nmodel = "constant-mix"\n'
    code, out, err = run(f"title = {json.dumps(TITLE)}\n{study_text}{rival}", "--out", "out")
    assert code == 0 and "\x1b" not in out + err
    address, requests, complaints = Path("out/report.html").resolve().as_uri(), [], []
    page.on("request", lambda request: requests.append(request.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda happening: complaints.append(happening))
    page.goto(address, wait_until="load")
    assert [url for url in requests if not url.startswith("data:")] == [address]
    assert complaints == []
    assert page.title() == page.inner_text("h1") == TITLE
    assert LABEL in page.locator("thead th").all_text_contents()
    assert page.inner_text(".answer").startswith("Over 2 years")
    widths = page.eval_on_selector_all("img", "images => images.map(x => x.naturalWidth)")
    assert widths and all(widths)
