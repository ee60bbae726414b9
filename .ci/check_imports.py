"""Run import-linter, with the contracts of pyproject.toml, on the package as it is installed."""

import contextlib
import shutil
import sys
import tempfile
from pathlib import Path

from grimp import ImportGraph
from importlinter import Contract, ContractCheck, cli, output

ROOT = Path(__file__).parents[1]
OUTER = ("calibration", "optimise", "experiments")


class Doors(Contract):
    """Only files within a folder import its files and private folders; others use its door."""

    def check(self, graph: ImportGraph, verbose: bool) -> ContractCheck:
        def is_open(module: str, importer: str) -> bool:
            folder = module.rpartition(".")[0]
            has_door = bool(graph.find_children(module)) or "._" not in module
            is_reachable = "._" not in folder or folder.endswith("._jobs")
            return f"{importer}.".startswith(f"{folder}.") or (has_door and is_reachable)

        past = [
            f"{importer} -> {module}"
            for importer in sorted(graph.modules)
            for module in graph.find_modules_directly_imported_by(importer)
            if module.startswith("jaxalm.") and not is_open(module, importer)
        ]
        return ContractCheck(kept=not past, metadata={"past": past})

    def render_broken_contract(self, check: ContractCheck) -> None:
        for line in check.metadata["past"]:
            output.print_error(line)


def assemble(package: Path) -> None:
    """The four folders under one name. A lazy door counts as importing what its stub lists."""
    shutil.copytree(ROOT / "jaxalm", package)
    for name in OUTER:
        shutil.copytree(ROOT / name, package / name)
    for stub in package.glob("*/**/__init__.pyi"):
        stub.replace(stub.with_suffix(".py"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        assemble(Path(folder) / "jaxalm")
        sys.path.insert(0, folder)
        # The linter puts the working folder first, where it would find the core alone.
        with contextlib.chdir(folder):
            status = cli.lint_imports(str(ROOT / "pyproject.toml"), no_cache=True, no_logo=True)
    sys.exit(status)
