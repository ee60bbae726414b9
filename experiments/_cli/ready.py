"""The ready studies, grouped by the question that they answer."""

import textwrap
from pathlib import Path

STUDIES = Path(__file__).parents[1] / "studies"
_WIDTH = 100

# Each name is a file of STUDIES, whose first line says what it does.
QUESTIONS = {
    "Which design should I recommend?": (
        "demo",
        "optimise",
        "optimise-guarantee",
        "optimise-robust",
        "optimise-frontier",
        "optimise-neural",
        "portfolio",
    ),
    "What pension does a member get?": ("member", "member-pepp", "corridor"),
    "How does a design behave, and how does it compare with others?": (
        "simulate",
        "sweep",
        "sensitivities",
        "backtest",
        "generations",
        "generations-pension",
        "generations-chen2023",
    ),
    "What does a guarantee cost, and does it protect purchasing power?": (
        "guarantees",
        "real-guarantee",
        "cascade",
    ),
    "How should a capital be paid out?": (
        "annuities",
        "heirs",
        "heirs-couple",
        "heirs-cascade",
        "heirs-optimise",
    ),
    "What share of the returns can fairly be passed on?": (
        "participation",
        "participation-history",
        "crediting",
        "theorems",
    ),
    "Which market fits my data, and what does it imply?": (
        "calibrate",
        "calibrate-returns",
        "inflation",
        "calibrate-cascade",
        "correlation",
        "scenarios",
    ),
}


def ready_studies() -> dict[str, str]:
    """The text of each, by name."""
    return {x.stem: x.read_text(encoding="utf-8") for x in sorted(STUDIES.glob("*.toml"))}


def listing() -> str:
    texts = ready_studies()
    indent = max(map(len, texts)) + 4
    groups = []
    for question, names in QUESTIONS.items():
        lines = (
            textwrap.fill(
                texts[name].splitlines()[0].lstrip("# "),
                _WIDTH,
                initial_indent=f"  {name}".ljust(indent),
                subsequent_indent=" " * indent,
            )
            for name in names
        )
        groups.append("\n".join([question, *lines]))
    return "\n\n".join(groups)
