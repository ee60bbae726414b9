"""The Python examples of the README and the manual run, page by page."""

import re
import tomllib
from pathlib import Path

import pytest

from jaxalm.experiments import run_study

ROOT = Path(__file__).parents[2]
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))
    if re.search("```(python|toml)", page.read_text(encoding="utf-8"))
]


def blocks(page, opening):
    """A block titled "your-data.py" needs the reader's own file, so it is only compiled."""
    pattern = rf"^```{opening}\n(.*?)^```$"
    return re.findall(pattern, page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.filterwarnings("error")
@pytest.mark.extended
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_without_warnings(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for code in blocks(page, 'python title="your-data.py"'):
        compile(code, page.name, "exec")
    for study in blocks(page, "toml[^\n]*"):
        assert tomllib.loads(study)
    for study in blocks(page, 'toml title="study.toml"'):
        Path("study.toml").write_text(study, encoding="utf-8")
        assert run_study("study.toml").status == "ok"
    namespace = {"__name__": "example"}
    for code in blocks(page, "python"):
        exec(compile(code, page.name, "exec"), namespace)
