"""Users' own strategies and markets.

A study only ever names a model. The code behind the name comes from the caller or from an
installed entry point, so that opening somebody's study or result never runs theirs.
"""

import contextlib
import dataclasses
import hashlib
import importlib.metadata
import inspect
import os
import re
import sys
import traceback
import types
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from jaxalm import AbstractMarket, AbstractStrategy, InputError
from jaxalm.calibration._reading import read_bytes

from .storage import sha256_of

Code: TypeAlias = str | os.PathLike[str] | type | Iterable[str | os.PathLike[str] | type]

_BASES: dict[str, type] = {"MARKETS": AbstractMarket, "STRATEGIES": AbstractStrategy}


class SourceFile(NamedTuple):
    """Listed in a result beside its data."""

    source: Path
    sha256: str
    notes: tuple[str, ...] = ("Your own code. The result holds its hash, and no copy.",)


@dataclasses.dataclass(frozen=True)
class OwnModel:
    """A class or a finished model, and the files that it came from, as far as they are known."""

    name: str
    model: Any
    sources: tuple[SourceFile, ...] = ()

    def is_of(self, kind: str) -> bool:
        made_by = self.model if isinstance(self.model, type) else type(self.model)
        return issubclass(made_by, _BASES[kind])

    @property
    def usable(self) -> bool:
        return any(map(self.is_of, _BASES)) and not inspect.isabstract(self.model)


def load_code(code: Code) -> tuple[OwnModel, ...]:
    """Run these files, and give the models that they define along with these classes."""
    given: Any = [code] if isinstance(code, str | os.PathLike | type) else code
    if not isinstance(given, Iterable):
        given = [given]
    found: list[OwnModel] = []
    for each in given:
        if isinstance(each, str | os.PathLike):
            found += _from_file(Path(each).expanduser())
        elif isinstance(each, type) and (own := OwnModel(each.__name__, each)).usable:
            found.append(own)
        else:
            raise InputError(
                f"code = {each!r} is not valid: give a Python file, or a complete subclass of "
                "AbstractStrategy or AbstractMarket."
            )
    # One file may import what another defines, or be given twice.
    return tuple({(x.name, _origin(x)): x for x in found}.values())


def _origin(own: OwnModel) -> object:
    """The file that defines a class, or else the model itself."""
    module = sys.modules.get(own.model.__module__) if isinstance(own.model, type) else None
    return getattr(module, "__file__", None) or id(own.model)


def own_names(kind: str, given: Iterable[OwnModel]) -> list[str]:
    """What a study may name. No installed code is loaded for this."""
    return [*(_hyphenated(x.name) for x in given if x.is_of(kind)), *_installed(kind).names]


def given_as(name: Any, kind: str, given: Iterable[OwnModel]) -> list[OwnModel]:
    return [x for x in given if x.is_of(kind) and name in (x.name, _hyphenated(x.name))]


def load_installed(name: str, kind: str) -> OwnModel:
    points = {point.value: point for point in _installed(kind).select(name=name)}
    if len(points) > 1:
        raise InputError(
            f"model = {name!r} is installed more than once, as {' and '.join(points)}. "
            "Uninstall all but one."
        )
    (point,) = points.values()
    with blaming(f"The installed model {name!r} ({point.value})"):
        own = OwnModel(name, point.load())
    if not (own.usable and own.is_of(kind)):
        raise InputError(
            f"The installed model {name!r} ({point.value}) is no complete {_BASES[kind].__name__}."
        )
    package = point.module.partition(".")[0]
    modules = [x for key, x in [*sys.modules.items()] if key.partition(".")[0] == package]
    return dataclasses.replace(own, sources=_sources(modules))


def _installed(kind: str) -> importlib.metadata.EntryPoints:
    return importlib.metadata.entry_points(group=f"jaxalm.{kind.lower()}")


def _hyphenated(name: str) -> str:
    return re.sub(r"_|(?<=[a-z\d])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", "-", name).lower()


def _from_file(path: Path) -> list[OwnModel]:
    content, file = read_bytes(path), path.resolve()
    digest = hashlib.sha256(content).hexdigest()
    module = types.ModuleType(f"_jaxalm_code_{digest[:12]}")
    module.__file__ = str(file)
    # Dataclasses look their module up by name.
    sys.modules[module.__name__] = module
    with blaming(str(path), file), _importing_from(file.parent):
        exec(compile(content, file, "exec", dont_inherit=True), vars(module))
    helpers = [x for x in [*sys.modules.values()] if _is_beside(x, file)]
    sources = (SourceFile(file, digest), *_sources(helpers))
    found = [
        OwnModel(name, value, sources)
        for name, value in vars(module).items()
        if not name.startswith("_") and not _is_built_in(value)
    ]
    if found := [own for own in found if own.usable]:
        return found
    raise InputError(
        f"{path} defines no strategy or market: give it a complete subclass of "
        "jaxalm.AbstractStrategy or jaxalm.AbstractMarket."
    )


def _is_built_in(value: Any) -> bool:
    return isinstance(value, type) and value.__module__.partition(".")[0] == "jaxalm"


def _is_beside(module: Any, file: Path) -> bool:
    """Whether it was imported from the folder of that file."""
    names = getattr(module, "__dict__", {})
    package, own = str(names.get("__name__")).partition(".")[0], Path(names.get("__file__") or "")
    is_there = own == file.parent / f"{package}.py" or own.is_relative_to(file.parent / package)
    return is_there and package != "jaxalm"


def _sources(modules: Iterable[Any]) -> tuple[SourceFile, ...]:
    files = sorted({Path(getattr(module, "__file__", None) or "") for module in modules})
    return tuple(SourceFile(file, sha256_of(file)) for file in files if file.is_file())


@contextlib.contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    """Last on the path, so that nothing in the folder can stand in for an installed package."""
    before = list(sys.path)
    sys.path.append(str(folder))
    try:
        yield
    finally:
        if sys.path == [*before, str(folder)]:
            sys.path.pop()


@contextlib.contextmanager
def blaming(what: str, file: Path | None = None) -> Iterator[None]:
    """Report an error in a user's code as bad input, with its line if that is in `file`."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, InputError) and file is None:
            raise
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(file)]
        place = f" in line {lines[-1]}" if lines else ""
        raise InputError(f"{what} fails{place}: {type(error).__name__}: {error}") from error
