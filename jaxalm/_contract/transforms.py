"""Whether a design gives the same figures under jit and vmap, and compiles once."""

import contextlib
import dataclasses
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import numpy as np

from .._core import InputError
from .._engine import Design, check_design
from .gradients import check_gradients
from .report import OK, Verdict, failed, skipped
from .trial import Trial

# A share of a parameter's size: wide enough for some paths to cross a switch.
_STRIDE = 0.01
_LEAST_SIZE = 0.05
# The stride starts beside the given value, which often lies on a kink.
_OFFSET = 0.3
_ROUNDING = 1e-7


@dataclasses.dataclass(frozen=True)
class Points:
    """The parameters as given in row 0, and then two rows for each that move it a little.

    Attributes:
        designs, values: Each row's design, and its statistics from a plain simulation.
    """

    names: list[str]
    rows: np.ndarray
    designs: list[Design]
    values: np.ndarray


def nearby_points(trial: Trial) -> Points:
    given = {name: float(x) for name, (x, _) in trial.design.scalars().items() if x is not None}
    moves: dict[str, list[tuple[float, Design]]] = {}
    for name, value in given.items():
        for stride in np.array([1, -1]) * _STRIDE * max(abs(value), _LEAST_SIZE):
            with contextlib.suppress(InputError):
                ends = value + stride * np.array([_OFFSET, 1 + _OFFSET])
                moves[name] = [(x, _moved(trial, name, x)) for x in ends]
                break
    # Weights move each other, so each row is read from its design.
    designs = [trial.design, *(design for ends in moves.values() for _, design in ends)]
    rows = [[float(x.scalars()[name][0]) for name in moves] for x in designs]
    values = np.array([trial.values(design) for design in designs])
    return Points(list(moves), np.array(rows), designs, values)


def _moved(trial: Trial, name: str, value: float) -> Design:
    design = trial.design.replace({name: value})
    check_design(design, trial.method)
    return design


def check_one_compilation(trial: Trial, points: Points) -> Verdict:
    """Compiled code is reused if only the values in arrays differ."""
    for path, leaf in jax.tree.leaves_with_path(trial.design):
        if type(leaf) is float:
            return failed(
                f"{jax.tree_util.keystr(path).lstrip('.')} is a plain number, so each value "
                "compiles anew, and no search can vary it. Declare it with jaxalm.parameter."
            )

    def signature(design: Design) -> Any:
        leaves, structure = jax.tree.flatten(design)
        return structure, [x.shape if eqx.is_array(x) else x for x in leaves]

    # The first change of a weight spells out the strategy's portfolio.
    for name, first, second in zip(
        points.names, points.designs[1::2], points.designs[2::2], strict=True
    ):
        if signature(first) != signature(second):
            return failed(
                f"A new value of {name} changes a static field or an array's shape, and so "
                "compiles anew. Work out what follows from it within the step."
            )
    return OK


def check_transforms(trial: Trial, points: Points) -> dict[str, Callable[[], Verdict]]:
    """The checks of jit, vmap and gradients. They share one program unless that fails."""

    def values(row: Any) -> Any:
        return trial.values(trial.design.replace(dict(zip(points.names, row, strict=True))))

    if not points.names:
        return dict.fromkeys(("jit", "vmap", "gradients"), lambda: skipped("Nothing can vary."))
    # Forward mode, as a search takes it, compiles several times as fast as reverse mode.
    with_slopes = jax.jit(jax.vmap(lambda row, move: jax.jvp(values, (row,), (move,))))
    try:
        shared = np.asarray(with_slopes(points.rows, points.rows)[0])
    except Exception:  # Each check then runs alone, and meets its own error.
        shared = None

    def jit() -> Verdict:
        found = jax.jit(values)(points.rows[0]) if shared is None else shared[0]
        return _same(trial, np.asarray(found), points.values[0], "jit")

    def vmap() -> Verdict:
        found = jax.jit(jax.vmap(values))(points.rows) if shared is None else shared
        return _same(trial, np.asarray(found), points.values, "vmap")

    def gradients() -> Verdict:
        return check_gradients(trial, points.names, points.rows, with_slopes)

    return {"jit": jit, "vmap": vmap, "gradients": gradients}


def _same(trial: Trial, found: np.ndarray, expected: np.ndarray, transform: str) -> Verdict:
    for place in np.argwhere(~np.isclose(found, expected, rtol=_ROUNDING, atol=_ROUNDING**2))[:1]:
        return failed(
            f"{trial.statistics[place[-1]]} is {found[*place]:.8g} under {transform}, but "
            f"{expected[*place]:.8g} without. Take chance from the shocks and draws alone, and "
            "keep nothing outside the state."
        )
    return OK
