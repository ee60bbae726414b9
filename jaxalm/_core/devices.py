"""Which processors the paths run on."""

import contextlib
import os

import jax

from .compiling import set_process_flags
from .errors import InputError, check_count


def configure(*, cores: int | None = None) -> None:
    """Give JAX one device for each CPU core, so that paths and chains run side by side.

    The first simulation or fit does this unasked, but only if JAX has made no array yet. Call it
    first in programs that use JAX themselves. On a GPU it changes nothing.

    Args:
        cores: How many to use; by default all that this process may.
    """
    if cores is not None:
        check_count("cores", cores, 1, 1024)
    set_process_flags()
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
    elif chosen:
        set_process_flags()


def _available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
