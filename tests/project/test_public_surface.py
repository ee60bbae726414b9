"""What programs and studies may rely on.

After adding to it, pin the new lines with: python tests/project/test_public_surface.py
"""

import dataclasses
import importlib
import inspect
from pathlib import Path

import pydantic
import pytest
import typer

from jaxalm.experiments._cli.app import make_app
from jaxalm.experiments._study import SimulationTable
from jaxalm.experiments._study import registry as _registry

PINNED = Path(__file__).with_name("public-surface.txt")
SUBPACKAGES = (
    "calibration closed_forms experiments optimise participation products rates retirement"
)
PACKAGES = ["jaxalm", *(f"jaxalm.{name}" for name in SUBPACKAGES.split())]


def exported(package):
    module = importlib.import_module(package)
    return {name: getattr(module, name) for name in module.__all__}


def members(value):
    """A function's arguments, or the fields and methods that jaxalm gives a class."""
    if not inspect.isclass(value):
        return list(inspect.signature(value).parameters) if callable(value) else []
    own = [base for base in value.__mro__ if base.__module__.startswith("jaxalm")]
    names = {name for base in own for name in (*vars(base), *inspect.get_annotations(base))}
    return sorted(name for name in names if not name.startswith("_"))


def keys(table):
    if issubclass(table, pydantic.BaseModel):
        # Such a table hands its other keys to the strategy that it builds.
        built = getattr(table, "strategy", None)
        return sorted({*table.model_fields, *(keys(built) if inspect.isclass(built) else ())})
    return sorted(field.name for field in dataclasses.fields(table))


def surface():
    for package in PACKAGES:
        for name, value in exported(package).items():
            yield f"{package}.{name}", members(value)
    for name, command in typer.main.get_command(make_app()).commands.items():
        yield f"jaxalm {name}", [flag for option in command.params for flag in option.opts]
    yield "[simulation]", keys(SimulationTable)
    for kind in ("JOBS", "MARKETS", "STRATEGIES"):
        for name in _registry.registered(kind):
            yield (
                f"{kind.lower().replace('jobs', 'stages')} {name}",
                keys(_registry.load(kind, name)),
            )


def test_the_surface_is_as_pinned():
    lines = (line.partition(":") for line in PINNED.read_text(encoding="utf-8").splitlines())
    assert dict(surface()) == {name: parts.split() for name, _, parts in lines}


@pytest.mark.parametrize("package", PACKAGES)
def test_every_public_name_is_documented(package):
    assert [name for name, value in exported(package).items() if not value.__doc__] == []


if __name__ == "__main__":
    text = "".join(" ".join([f"{name}:", *parts]) + "\n" for name, parts in surface())
    PINNED.write_text(text, encoding="utf-8")
