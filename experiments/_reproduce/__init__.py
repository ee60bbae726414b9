"""Recompute the figures that a paper prints, and judge each of them.

A paper is `published/PAPER.csv`, read by `cells.py`, and a module `PAPER.py` here with

    TITLE = "Author (year), subject"

    def recompute(cells: Sequence[Cell], data: Path | None, progress: Progress) -> Figures

`recompute` gives every cell a `Figure`, or `Skipped` with the reason (see `verdicts.py`). It may
be given any subset of the cells, and calls `progress` with the share of its work that is done.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
