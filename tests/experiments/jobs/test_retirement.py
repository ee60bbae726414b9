"""Payout studies as users run them, and the paper's figures."""

import tomllib
from importlib import resources

import numpy as np
import pytest

from jaxalm import InputError, Lognormal, simulate
from jaxalm.experiments import reproduce, run_study
from jaxalm.experiments._reproduce import schmeiser2003
from jaxalm.experiments._study import parse_study, prepare
from jaxalm.optimise import search
from jaxalm.retirement import Heirs

HEIRS = {"market": {"model": "lognormal"}, "strategy": {"model": "heirs"}}


def shipped(name):
    path = resources.files("jaxalm.experiments") / "studies" / f"{name}.toml"
    return tomllib.loads(path.read_text(encoding="utf-8"))


def prepared(study, folder):
    return prepare(parse_study(study, folder))


@pytest.fixture
def life_table(tmp_path):
    rows = (f"{age},{0.03 * (age - 84):.2f},{0.025 * (age - 84):.3f}" for age in range(85, 100))
    (tmp_path / "table.csv").write_text("\n".join(["age,men,women", *rows]))
    return {"file": str(tmp_path / "table.csv"), "column": "men"}


@pytest.mark.extended
def test_the_papers_figures_agree(monkeypatch):
    monkeypatch.setattr(schmeiser2003, "_PATHS", 25_000)
    counts = reproduce("schmeiser2003").counts
    assert counts["agree"] + counts["disagree"] == 343
    assert counts["agree"] >= 335


@pytest.mark.extended
def test_the_numba_yardstick_gives_the_same_statistics_and_errors():
    pytest.importorskip("numba")
    from jaxalm.experiments._bench.yardsticks import simulate_heirs

    study = shipped("heirs")
    study["simulation"]["sampling"] = "antithetic"
    theirs, found = simulate_heirs(500_000, seed=0), run_study(study).summary["statistics"]
    assert set(theirs) == set(Heirs().default_statistics)
    for name, (value, se) in theirs.items():
        ours = found[name]
        assert ours["value"] == pytest.approx(value, abs=4 * np.hypot(se, ours["se"])), name
        # The error of a standard deviation rests on fourth moments, and is itself rough.
        assert ours["se"] == pytest.approx(se, rel=0.3 if "std" in name else 0.05), name


@pytest.mark.extended
def test_the_papers_study_gives_its_printed_values_and_a_report():
    result = run_study(shipped("heirs"))
    printed = {"mean_final_wealth": 1_151_300, "loss_probability": 0.0189, "expected_loss": 8200}
    like_the_paper = simulate(Lognormal(), Heirs(switch_margin=15_000, tax_rate=0), paths=100_000)
    for name, value in printed.items():
        found = result.summary["statistics"][name]
        noise = np.hypot(found["se"], like_the_paper[name].se)
        assert found["value"] == pytest.approx(value, abs=4 * noise)
    assert "pays the pensioner 7,136 a year" in result.html
    assert "equities compound at an effective 14.0 % a year" in " ".join(result.text.split())
    assert "DAV 1994 R for men, born in 1937" in " ".join(result.text.split())
    assert result.html.count("<figure") == 2


@pytest.mark.extended
def test_the_search_finds_the_best_share_and_margin(tmp_path):
    """A fine sweep meets the limit at 22 % and 7,200; the search stays a little inside it."""
    study = shipped("heirs-optimise")
    run, _ = prepared(study, tmp_path)
    best = search(
        run.market,
        run.strategy,
        statistics=["loss_probability"],
        starts=1,
        **study["optimise"],
        **run.options,
    )
    assert best.status == "ok"
    assert 0.17 < best.parameters["equity_share"] < 0.27
    assert 6000 < best.parameters["switch_margin"] < 7500


@pytest.mark.extended
@pytest.mark.usefixtures("quick_compilation")
def test_an_annuity_is_set_against_the_fixed_one_for_the_same_person(life_table):
    strategy = {"model": "unit-linked-annuity", "age": 85, "capital": 50_000}
    strategy |= {"mortality": life_table, "loading": 0, "assumed_rate": np.expm1(0.03)}
    result = run_study(
        {"market": {"model": "black-scholes"}, "strategy": strategy, "simulation": {"paths": 64}}
    )
    survival = np.cumprod(1 - 0.03 * np.arange(16))
    first = 50_000 / (survival @ np.exp(-0.03 * np.arange(16)))
    for found in (result.summary["statistics"], result.summary["comparison"]["Fixed annuity"]):
        assert found["first_payment"]["value"] == pytest.approx(first, rel=1e-5)
    assert any("no inflation" in text for text in result.summary["warnings"])
    assert "closed at age 100" in result.html


@pytest.mark.parametrize("name", ["heirs-couple", "heirs-cascade", "annuities"])
def test_the_other_shipped_studies_are_valid_and_spelled_out_in_full(name, tmp_path):
    setting, report = prepared(shipped(name), tmp_path)
    again, _ = prepared(shipped(name) | report.resolved, tmp_path)
    assert repr(again.strategy) == repr(setting.strategy)
    assert report.resolved["strategy"]["steps_per_year"] == 1


def test_each_person_has_a_table_and_the_simulation_sets_the_step(life_table, tmp_path):
    partner = {"age": 86, "mortality": life_table | {"column": "women"}}
    strategy = {"model": "heirs", "age": 88, "mortality": life_table, "partner": partner}
    strategy["pricing_mortality"] = {"name": "dav1994r", "year": 2000}
    study = HEIRS | {"strategy": strategy, "simulation": {"steps_per_year": 12}}
    heirs = prepared(study, tmp_path)[0].strategy
    tables = (heirs.mortality, heirs.partner.mortality, heirs.pricing_mortality)
    assert [table.death_probabilities[0] for table in tables] == [0.03, 0.025, 0.010928]
    assert (heirs.years, heirs.steps_per_year) == (14, 12)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"swich_margin": 0}, "Did you mean 'switch_margin'"),
        ({"mortality": "dav1994"}, r"\[strategy.mortality\].*Did you mean 'dav1994r'"),
        ({"mortality": {"colum": "q", "file": "table.csv"}}, "Did you mean 'column'"),
        ({"mortality": {}}, "either the `name`"),
        ({"mortality": {"name": "population", "per": 1000}}, "`per` does not apply"),
        ({"mortality": {"file": "missing.csv"}}, "missing.csv"),
        ({"partner": {"age": 60}}, "partner.age = 60"),
        ({"partner": {}}, "age"),
    ],
)
def test_bad_studies_are_refused(keys, message, tmp_path):
    with pytest.raises(InputError, match=message):
        prepared(HEIRS | {"strategy": {"model": "heirs", **keys}}, tmp_path)
