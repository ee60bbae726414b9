"""Compiled code kept between commands, so that a repeated study starts at once."""

import contextlib
import hashlib
import os
import platform
import time
import warnings
from pathlib import Path

import jax
import platformdirs

_CHECKED = "checked-by-jaxalm"
_CLOCK_GRAIN_SECONDS = 2


def keep_compiled_code() -> None:
    """Use the user's cache folder, unless JAX has been given one or cannot write there."""
    compile_without_tracebacks()
    if jax.config.values["jax_compilation_cache_dir"] is None:
        try:
            folder = platformdirs.user_cache_path("jaxalm") / "compiled" / _processor()
            folder.mkdir(parents=True, exist_ok=True)
        except (OSError, RuntimeError):
            return
        if os.access(folder, os.W_OK):
            jax.config.update("jax_compilation_cache_dir", str(folder))
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)
    # A full disk costs only the time to compile again.
    warnings.filterwarnings("ignore", "Error writing persistent compilation cache entry")
    if cache := jax.config.values["jax_compilation_cache_dir"]:
        with contextlib.suppress(OSError, ImportError):
            _drop_cut_off_entries(Path(cache))


def compile_without_tracebacks() -> None:
    """Only profilers read each operation's Python stack, and carrying it slows the compiler."""
    if "JAX_TRACEBACK_IN_LOCATIONS_LIMIT" not in os.environ:
        jax.config.update("jax_traceback_in_locations_limit", 0)


def _drop_cut_off_entries(folder: Path) -> None:
    """JAX warns about such an entry in every run, and never replaces it. Each is checked once."""
    from jax._src.compilation_cache import decompress_executable

    stamp, start = folder / _CHECKED, time.time() - _CLOCK_GRAIN_SECONDS
    checked = stamp.stat().st_mtime if stamp.exists() else 0
    for entry in folder.glob("*-" + "[0-9a-f]" * 64 + "-cache"):
        with contextlib.suppress(OSError):
            status = entry.stat()
            if max(status.st_mtime, status.st_ctime) >= checked:
                content = entry.read_bytes()
                try:
                    decompress_executable(content)
                except Exception:  # Each of JAX's three compressors has its own error.
                    entry.unlink()
    stamp.touch()
    os.utime(stamp, (start, start))


def _processor() -> str:
    """Machines that share a home folder must not run code compiled for each other's CPU."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    features = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return hashlib.sha256(f"{platform.machine()}{features}".encode()).hexdigest()[:12]
