"""`jaxalm bench`."""

import importlib.metadata
import json
import pkgutil
import platform
from typing import Annotated, Any

import typer

from jaxalm._core import check_choice

from .. import _bench
from .._bench import PARTS
from .._terminal import progress_bar
from .commands import AsJson

_QUICK_SHARE = 1 / 32


def bench(
    parts: Annotated[
        list[str] | None, typer.Argument(help=f"Any of: {', '.join(PARTS)}. [default: all]")
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="Use far fewer paths; overheads then weigh more.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Time jaxalm beside NumPy, Numba, C, QuantLib, lifelib and SciPy on this machine."""
    for part in parts or ():
        check_choice("part", part, PARTS)
    machine, found = _machine(), {}
    if not as_json:
        print(", ".join(f"{name} {value}" for name, value in machine.items()), end="\n\n")
    for part in dict.fromkeys(parts or PARTS):
        measure = pkgutil.resolve_name(f"{_bench.__name__}.{PARTS[part]}")
        with progress_bar(f"Timing: {part}"):
            comparison = measure(_QUICK_SHARE if quick else 1)
        found[part] = comparison.summary()
        if not as_json:
            print(comparison, end="\n\n", flush=True)
    if as_json:
        print(json.dumps({"status": "ok", "machine": machine, "quick": quick, **found}))


def _machine() -> dict[str, Any]:
    import jax

    from jaxalm._core import claim_cores

    claim_cores()
    return {
        "platform": f"{jax.default_backend()} ({platform.machine()})",
        "devices": jax.device_count(),
        "python": platform.python_version(),
        **{name: importlib.metadata.version(name) for name in ("jaxalm", "jax", "numpy")},
    }
