"""One run across several processes, on one machine or many.

Every process runs the same study. The blocks of paths are split over all their devices, each gets
the same estimates, and the first one writes the result.
"""

import contextlib
import os
import sys
from collections.abc import Iterator
from typing import NoReturn

import jax

from jaxalm._core import InputError, check_count, claim_cores

_JOIN_SECONDS = 300
_HEARTBEAT_SECONDS = 30
_LOOPBACK = ("localhost", "127.0.0.1", "[::1]")
_SLURM_VARIABLES = ("SLURM_JOB_ID", "SLURM_STEP_NODELIST", "SLURM_NTASKS", "SLURM_PROCID")


@contextlib.contextmanager
def joined(
    coordinator: str | None, processes: int | None, process_id: int | None, *, slurm: bool
) -> Iterator[None]:
    """Join the other processes for the block. If one is lost, this one exits with status 1."""
    if slurm:
        if missing := [name for name in _SLURM_VARIABLES if name not in os.environ]:
            raise InputError(f"--slurm needs {missing[0]}, which is not set: start with srun.")
    else:
        _check_flags(coordinator, processes, process_id)
    claim_cores()
    # Under JAX 0.12, processes that start from stored code can wait for each other for ever.
    jax.config.update("jax_enable_compilation_cache", False)
    is_local = coordinator is not None and coordinator.rpartition(":")[0] in _LOOPBACK
    try:
        jax.distributed.initialize(
            coordinator,
            processes,
            process_id,
            cluster_detection_method="slurm" if slurm else "deactivate",
            # A run on one machine need not listen to the network.
            coordinator_bind_address=coordinator if is_local else None,
            initialization_timeout=_JOIN_SECONDS,
            heartbeat_timeout_seconds=_HEARTBEAT_SECONDS,
            shutdown_timeout_seconds=_JOIN_SECONDS,
        )
        with _native_output_on_stderr():
            yield
    except (jax.errors.JaxRuntimeError, ValueError) as error:
        if isinstance(error, InputError) or not _is_from_peer(error):
            raise
        _abandon(str(error).splitlines()[0])


def _check_flags(coordinator: str | None, processes: int | None, process_id: int | None) -> None:
    if coordinator is None or processes is None or process_id is None:
        raise InputError("Give --coordinator, --processes and --process-id together, or --slurm.")
    host, _, port = coordinator.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise InputError(f"--coordinator = {coordinator!r} is not valid: give HOST:PORT.")
    check_count("--processes", processes, 1, 10_000)
    check_count("--process-id", process_id, 0, processes - 1)


def _is_from_peer(error: Exception) -> bool:
    signs = ("gloo", "nccl", "coordination", "unavailable", "deadline")
    return any(sign in str(error).lower() for sign in signs)


@contextlib.contextmanager
def _native_output_on_stderr() -> Iterator[None]:
    """Gloo greets its peers on standard output, where only the answer belongs."""
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w", -1, sys.stdout.encoding, "backslashreplace") as answer:
        os.dup2(2, 1)
        with contextlib.redirect_stdout(answer):
            yield


def _abandon(cause: str) -> NoReturn:
    print(
        "Error: lost contact with another process, so the run has stopped. Start all processes "
        f"again with the same --out to resume. Cause: {cause[:200]}",
        file=sys.stderr,
        flush=True,
    )
    # An orderly exit would wait for the lost process.
    os._exit(1)
