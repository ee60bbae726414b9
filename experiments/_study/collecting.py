"""From the reports of a study's jobs to its result."""

import datetime
import importlib.metadata
import platform
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import tomli_w

from .._report import Report, main_tables, render_html, render_text
from .result import StudyResult, plain

_PACKAGES = ("jaxalm", "jax", "jaxlib", "numpy", "scipy", "pandas", "optax", "numpyro", "arviz")


def installed_versions() -> dict[str, str]:
    packages = {name: importlib.metadata.version(name) for name in _PACKAGES}
    return {"python": platform.python_version(), **packages}


def collect(
    report: Report, study: Mapping[str, Any], jobs: Mapping[str, Any], inputs: Iterable[Path] = ()
) -> StudyResult:
    """The result of a finished run, which read `inputs`."""
    versions = installed_versions()
    created = datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds")
    summary = {"status": report.status, **report.summary}
    summary |= {"warnings": report.warnings} if report.warnings else {}
    study, data = plain(study), _sources(report)
    opening: Any = {"assumptions": report.assumptions, "warnings": report.warnings}
    html = render_html(
        study["title"],
        report.answer,
        report.sections,
        **opening,
        failed=report.status != "ok",
        data=data,
        study=tomli_w.dumps(study),
        footer=f"{created}; " + ", ".join(f"{name} {x}" for name, x in versions.items()),
    )
    return StudyResult(
        summary=plain(summary),
        study=dict(study),
        data=data,
        versions=versions,
        created=created,
        text=render_text(report.answer, report.sections, **opening),
        html=html,
        answer=list(report.answer),
        assumptions=dict(report.assumptions),
        tables={**report.shown_tables(), **report.tables},
        datasets=dict(report.datasets),
        jobs=jobs,
        _files=dict(report.files),
        _main_tables=plain(main_tables(report.sections)),
        _inputs=tuple(inputs),
    )


def _sources(report: Report) -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = []
    for read in report.data:
        entry = {"source": str(read.source), "name": getattr(read, "name", None)}
        entry |= {"sha256": read.sha256, "notes": list(read.notes)}
        if entry not in entries:
            entries.append(entry)
    return entries
