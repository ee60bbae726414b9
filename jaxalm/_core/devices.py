"""Which processors the paths run on."""

import contextlib
import os

import jax

from .errors import InputError, check_count

_WIDE_VECTORS = "--xla_cpu_prefer_vector_width"
_LAST_TESTED_JAX = (0, 12)


def configure(*, cores: int | None = None) -> None:
    """Give JAX one device for each CPU core, so that paths and chains run side by side.

    The first simulation or fit does this unasked, but only if JAX has made no array yet. Call it
    first in programs that use JAX themselves. On a GPU it changes nothing.

    Args:
        cores: How many to use; by default all that this process may.
    """
    if cores is not None:
        check_count("cores", cores, 1, 1024)
    _prefer_wide_vectors()
    try:
        jax.config.update("jax_num_cpu_devices", cores or _available_cores())
    except RuntimeError:
        running = jax.local_device_count(backend="cpu")
        if running != (cores or _available_cores()):
            raise InputError(
                f"cores = {cores or 'all'} comes too late: JAX already runs on {running}. "
                "Call jaxalm.configure() before anything makes a JAX array."
            ) from None


def claim_cores() -> None:
    """Use all cores, unless the user has chosen a device count or JAX has started."""
    chosen = "device_count" in os.environ.get("XLA_FLAGS", "")
    if not chosen and jax.config.values["jax_num_cpu_devices"] == -1:
        with contextlib.suppress(InputError):
            configure()


def _available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _prefer_wide_vectors() -> None:
    flags = os.environ.get("XLA_FLAGS", "")
    # XLA ends the process on a flag that it does not know, so later releases go without.
    if _WIDE_VECTORS not in flags and jax.__version_info__[:2] <= _LAST_TESTED_JAX:
        os.environ["XLA_FLAGS"] = f"{flags} {_WIDE_VECTORS}=512".strip()
