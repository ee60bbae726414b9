"""Compiled code kept between commands, so that a repeated study starts at once."""

import hashlib
import os
import platform
from pathlib import Path

import jax
import platformdirs


def keep_compiled_code() -> None:
    """Use the user's cache folder, unless JAX has been given one or cannot write there."""
    if jax.config.values["jax_compilation_cache_dir"] is None:
        folder = platformdirs.user_cache_path("jaxalm") / "compiled" / _processor()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            return
        if os.access(folder, os.W_OK):
            jax.config.update("jax_compilation_cache_dir", str(folder))
    if "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS" not in os.environ:
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)


def _processor() -> str:
    """Machines that share a home folder must not run code compiled for each other's CPU."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    features = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return hashlib.sha256(f"{platform.machine()}{features}".encode()).hexdigest()[:12]
