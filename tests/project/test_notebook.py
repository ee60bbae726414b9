from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

from jaxalm.experiments import load_result

NOTEBOOK = Path(__file__).parents[2] / "docs" / "from-data-to-decision.ipynb"


@pytest.mark.extended
def test_the_notebook_shows_each_step_and_reaches_a_decision(tmp_path):
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=1800).execute(cwd=str(tmp_path))
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    complaints = [x.text for cell in cells for x in cell.outputs if x.get("name") == "stderr"]
    # NumPyro imports tqdm, which asks for widgets that jaxalm does not use.
    assert [text for text in complaints if "TqdmWarning" not in text] == []
    chart, *tables, decision = (cell.outputs[-1].data for cell in cells)
    assert "image/png" in chart
    assert all("<table" in shown["text/html"] for shown in tables)
    assert "equity_share" in decision["text/plain"]

    result = load_result(tmp_path / "decision")
    ruin = result.comparison.xs("ruin_probability", level="statistic")["value"]
    design = ruin.groupby("market").first()
    assert result.status == "ok" and len(design) == 3 and design.max() <= 0.01
