from hypothesis import given, settings
from hypothesis import strategies as st

from jaxalm.experiments._report import DataTable, Number, Section, render_text
from jaxalm.experiments._report.text_table import fitted_table

WORDS = st.lists(st.text("abc", min_size=1, max_size=45), max_size=6).map(" ".join)


@settings(derandomize=True, deadline=None, max_examples=20)
@given(st.lists(WORDS, min_size=2, max_size=12), WORDS, st.integers(60, 100))
def test_no_line_is_too_long_and_no_figure_is_lost(header, heading, width):
    figures = [f"{1000 + column}.125" for column in range(1, len(header))]
    text = fitted_table(header, [[heading, *figures], header], width)
    assert max(map(len, text.splitlines())) <= width
    assert [word for word in text.split() if word.endswith(".125")] == figures


def test_a_rare_event_is_not_shown_as_impossible():
    assert str(Number(2e-9, 1e-9, "%")) == "< 0.0001 %"


def test_a_figure_stays_with_its_error_and_unit(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    row = {f"Product number {n}": Number(0.0312, 0.0002, "%") for n in range(9)}
    text = render_text([], [Section("Results", [DataTable("x", {"Mean return": row})], True)])
    assert max(map(len, text.splitlines())) <= 80 and text.count("3.12 ± 0.02 %") == 9
