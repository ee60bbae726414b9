"""What the stages of one study share, and what they leave for the result."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableMapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxalm import AbstractMarket, AbstractStrategy, InputError, Options, Result
from jaxalm._core import check_choice

from .._report import Block, Section
from .._terminal import progress_bar
from . import registry as _registry
from .tables import Table, build_model, model_keys, require_table, validate, within

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr


@dataclasses.dataclass
class Run:
    """One study while it runs.

    Attributes:
        study: The study's tables as written.
        base: The folder that its paths are relative to.
        market, strategy: From `[market]` and `[strategy]`. An optimiser replaces the strategy.
        rivals: Strategies to show beside it, by label, from `[[compare]]`.
        options: From `[simulation]`, as keywords for `simulate`, `sweep` and `trajectories`.
        statistics: The names asked for there, or `None` for the usual ones.
        label: The strategy's column heading, if not its model's name.
        results: Simulations that a stage has run already, by heading.
        holdout: History that a fit did not see, as a market.
        notes: What one stage leaves for a later one, by name: a posterior, say.
        checkpoint: Finished parts of long work, kept on disk until the run is whole.
        resolved: The study with its defaults filled in.
        summary: The JSON object of `--json`, without its status.
        answer: The sentences that open the report and the terminal output.
        warnings: What the reader must know before trusting them.
        tables, datasets: Stored as NAME.csv and NAME.nc.
        files: Further files by name, each with a function that writes it to a given path.
    """

    study: Mapping[str, Any]
    base: Path
    shows_progress: bool = False
    market: AbstractMarket = None  # type: ignore[assignment]
    strategy: AbstractStrategy = None  # type: ignore[assignment]
    rivals: dict[str, AbstractStrategy] = dataclasses.field(default_factory=dict)
    options: Options = dataclasses.field(default_factory=Options)
    statistics: list[str] | None = None
    label: str = ""
    results: dict[str, Result] = dataclasses.field(default_factory=dict)
    holdout: AbstractMarket | None = None
    notes: dict[str, Any] = dataclasses.field(default_factory=dict)
    checkpoint: MutableMapping[str, np.ndarray] = dataclasses.field(default_factory=dict)

    status: str = "ok"
    resolved: dict[str, Any] = dataclasses.field(default_factory=dict)
    summary: dict[str, Any] = dataclasses.field(default_factory=dict)
    answer: list[str] = dataclasses.field(default_factory=list)
    warnings: list[str] = dataclasses.field(default_factory=list)
    sections: list[Section] = dataclasses.field(default_factory=list)
    data: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    tables: "dict[str, pd.DataFrame]" = dataclasses.field(default_factory=dict)
    datasets: "dict[str, xr.Dataset]" = dataclasses.field(default_factory=dict)
    files: dict[str, Callable[[Path], object]] = dataclasses.field(default_factory=dict)

    def add(
        self, title: str, *blocks: Block, in_terminal: bool = False, leads: bool = False
    ) -> None:
        """Add a section to the report: paragraphs, charts, and data frames of formatted text.

        Sections that lead come before all others, whichever stage adds them.
        """
        position = sum(section.leads for section in self.sections) if leads else len(self.sections)
        self.sections.insert(position, Section(title, blocks, in_terminal, leads))

    def record(self, estimates: Iterable[tuple[str, tuple[Any, Any]]]) -> None:
        """Put (name, (value, standard error or None)) pairs under `statistics`."""
        for name, (value, se) in estimates:
            error = None if se is None or math.isnan(se) else float(se)
            self.summary.setdefault("statistics", {})[name] = {"value": float(value), "se": error}

    def note_data(self, read: Any) -> None:
        """Record something read, by its `source`, `sha256`, `notes` and, if it has one, `name`."""
        entry = {
            "source": str(read.source),
            "name": getattr(read, "name", None),
            "sha256": read.sha256,
            "notes": list(read.notes),
        }
        if entry not in self.data:
            self.data.append(entry)

    def fail(self, status: str, reason: str) -> None:
        """End the study after this stage, with exit status 1. The report is still written."""
        self.status = status
        self.summary["message"] = reason
        self.answer.insert(0, reason)

    @contextlib.contextmanager
    def progress(self, label: str) -> Iterator[Callable[[float], None]]:
        """A progress bar. Call what it yields with the share done, or never for a plain pulse."""
        with progress_bar(label, visible=self.shows_progress) as advance:
            yield advance

    def build(self, kind: str, raw: Any, where: str) -> Any:
        """One of the MARKETS or STRATEGIES, from a table that names its `model`."""
        keys = require_table(raw, where)
        known = _registry.registered(kind)
        with within(where):
            if "model" not in keys:
                raise InputError(f"model is missing. Valid: {', '.join(known)}.")
            name = keys.pop("model")
            check_choice("model", name, known)
            recipe = _registry.load(kind, name)
            if issubclass(recipe, Table):
                table: Any = validate(recipe, keys, where)
                model, resolved = table.build(self), table.model_dump(exclude_none=True)
            else:
                model = build_model(recipe, keys, where)
                resolved = model_keys(model)
        if where in ("market", "strategy"):
            self.resolved[where] = {"model": name} | resolved
        return model
