import contextlib
import gc
import os
from pathlib import Path

import jax
import pytest
from jax._src import compiler

import jaxalm
from jaxalm.calibration._inference.compiling import OLDER_EMITTERS
from jaxalm.experiments._cli.compilation_cache import compile_without_tracebacks

SHARED = Path(os.environ.get("JAXALM_REFERENCE", Path(__file__).parents[2] / "shared"))


def pytest_configure():
    # Two devices on any machine, so that the sharded code is what gets tested.
    jaxalm.configure(cores=2)
    # Tracing makes many short-lived objects, so garbage is collected seldom, as in the commands.
    gc.set_threshold(100_000)
    compile_without_tracebacks()


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data, which is read in place and never committed."""
    if not (SHARED / "data").is_dir():
        reason = f"no reference data at {SHARED}; set JAXALM_REFERENCE to its folder"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED


@pytest.fixture(scope="session", autouse=True)
def compiled_code(tmp_path_factory):
    """A cache for this process and its children, in place of the user's own.

    Set JAXALM_TEST_CACHE to a folder to keep it from one run of the tests to the next.
    """
    folder = os.environ.get("JAXALM_TEST_CACHE") or str(tmp_path_factory.mktemp("compiled"))
    os.environ["JAX_COMPILATION_CACHE_DIR"] = folder
    jax.config.update("jax_compilation_cache_dir", folder)
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


@pytest.fixture(autouse=True)
def room_for_compiled_code():
    """Linux allows a process 65,530 memory maps, and each compiled program keeps hundreds."""
    yield
    maps = Path("/proc/self/maps")
    if maps.exists() and maps.read_bytes().count(b"\n") > 20_000:
        jax.clear_caches()
        gc.collect()


def _with_older_emitters(*args, usual=compiler.get_compile_options, **keys):
    """They compile in half the time. Later JAX has none."""
    own = {**(keys.get("env_options_overrides") or {}), **OLDER_EMITTERS}
    return usual(*args, **keys | {"env_options_overrides": own})


def _without_optimisation():
    flag = "jax_disable_most_optimizations"
    before = jax.config.values[flag]
    jax.config.update(flag, True)
    try:
        with pytest.MonkeyPatch.context() as patch:
            if jax.__version_info__ < (0, 11):
                patch.setattr(compiler, "get_compile_options", _with_older_emitters)
            yield
    finally:
        jax.config.update(flag, before)


# For small runs, in which optimising the compiled code is most of the time.
quick_compilation = pytest.fixture(_without_optimisation, name="quick_compilation")
quick_module = pytest.fixture(_without_optimisation, name="quick_module", scope="module")


@pytest.fixture(scope="session")
def compiling_quickly():
    """The same, for a `with` block."""
    return contextlib.contextmanager(_without_optimisation)


@pytest.fixture
def float64():
    """Run one test in double precision."""
    with jax.enable_x64():
        yield


@pytest.fixture
def quick_unless_optimised(request):
    if "optimised" not in request.fixturenames:
        request.getfixturevalue("quick_compilation")


@pytest.fixture
def optimised():
    """Ask for XLA's usual optimisations, in a file that uses `quick_unless_optimised`."""


@pytest.fixture
def blank_charts(monkeypatch):
    """For tests that run many small studies, in which rendering the charts is most of the time."""
    from jaxalm.experiments._report import Chart

    monkeypatch.setattr(Chart, "png", lambda _: b"")
