import json

from jaxalm.experiments._report import DataTable, Number, Section, render_html

TITLE = "<script>document.title = 'ran'</script> $\\frac & <b>"
LABEL = '"><img src=x onerror=alert(1)>\x1b[2J'


def test_a_report_loads_alone_and_keeps_text_as_text(run, study_text, open_report):
    rival = f'[[compare]]\nlabel = {json.dumps(LABEL)}\nmodel = "constant-mix"\n'
    code, out, err = run(f"title = {json.dumps(TITLE)}\n{study_text}{rival}", "--out", "out")
    assert code == 0 and "\x1b" not in out + err
    page = open_report("out/report.html")
    assert page.title() == page.inner_text("h1") == TITLE
    assert LABEL in page.locator("thead th").all_text_contents()
    assert page.inner_text(".answer").startswith("Over 2\N{NO-BREAK SPACE}years")
    assert page.locator("img").count()


def test_tables_of_any_width_are_shown_whole(tmp_path, open_report):
    cells = [Number(-0.123456, 0.00012, "%"), Number(1234567.0, 890.0, "money"), "WARM MEMO"]
    cells += ["A remark of some length, which ends on 12 years at 3.5 %.", "W" * 70, None, "养老金"]
    tables = [
        DataTable(
            "table",
            {"Standard deviation": {f"Maximum {i}": cells[i % kinds] for i in range(columns)}},
        )
        for kinds in (1, 2, len(cells))
        for columns in (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 30)
    ]
    answer = ["It earns 4.25 ± 0.02 % over 20 years. " * 20]
    html = render_html("x" * 200, answer, [Section("Tables", tables)], study="y" * 300)
    (tmp_path / "report.html").write_text(html, encoding="utf-8")
    page = open_report(tmp_path / "report.html")
    assert page.locator(".answer p").count() == 2
    assert page.inner_text(".answer").count("It earns") == 20
    six, thirty = page.locator("table").nth(5), page.locator("table").nth(10)
    assert six.locator("thead th").last.is_visible()
    assert thirty.locator("td").last.is_visible()
    heading = "cell => getComputedStyle(cell, '::before').content"
    assert thirty.locator("td").last.evaluate(heading) == '"Maximum 29"'
