"""One run across several processes, on one machine or many.

Every process runs the same study. The blocks of paths are split over all their devices, each gets
the same estimates, and the first one writes the result.
"""

import contextlib
import json
import os
import subprocess
import sys
import time
import traceback
from collections.abc import Iterator
from typing import NoReturn

import jax
import typer

from jaxalm._core import InputError, check_count, claim_cores

from .._study import gathered
from .failures import FAILED, Stopped, explained, print_json, stop

_JOIN_SECONDS = 300
# Heartbeats go on while a process computes, so only one that is frozen or cut off misses them.
_HEARTBEAT_SECONDS = 120
_PARTING_SECONDS = 7 * 24 * 3600
_LAST_WORD_SECONDS = 2
_LOOPBACK = ("localhost", "127.0.0.1", "[::1]")
_SLURM_VARIABLES = ("SLURM_JOB_ID", "SLURM_STEP_NODELIST", "SLURM_NTASKS", "SLURM_PROCID")
_LOST = "lost contact with another process"
_RESUME = "Start all processes again with the same --out to resume."
_WITNESS = """\
import sys
if not sys.stdin.read():
    print(sys.argv[1], file=sys.stderr)
    print(sys.argv[2], end="")
"""


@contextlib.contextmanager
def joined(
    coordinator: str | None,
    processes: int | None,
    process_id: int | None,
    *,
    slurm: bool,
    as_json: bool,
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
    # That service would swallow the signal with which a scheduler ends a job.
    jax.config.update("jax_enable_preemption_service", False)
    try:
        with (
            _witnessed(as_json=as_json),
            _native_output_on_stderr(),
            _watching_peers(as_json=as_json),
            explained(as_json=as_json),
        ):
            _join(coordinator, processes, process_id, slurm=slurm)
            yield
    except Stopped as stopped:
        _leave(int(stopped.code or FAILED))


def _join(coordinator: str | None, processes: int | None, own: int | None, *, slurm: bool) -> None:
    is_local = coordinator is not None and coordinator.rpartition(":")[0] in _LOOPBACK
    jax.distributed.initialize(
        coordinator,
        processes,
        own,
        cluster_detection_method="slurm" if slurm else "deactivate",
        # A run on one machine need not listen to the network.
        coordinator_bind_address=coordinator if is_local else None,
        initialization_timeout=_JOIN_SECONDS,
        heartbeat_timeout_seconds=_HEARTBEAT_SECONDS,
        shutdown_timeout_seconds=_PARTING_SECONDS,
    )
    # Gloo waits only 30 s to connect, so it must do that while the processes are still in step.
    gathered("")


def _check_flags(coordinator: str | None, processes: int | None, process_id: int | None) -> None:
    if coordinator is None or processes is None or process_id is None:
        raise InputError("Give --coordinator, --processes and --process-id together, or --slurm.")
    host, _, port = coordinator.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise InputError(f"--coordinator = {coordinator!r} is not valid: give HOST:PORT.")
    check_count("--processes", processes, 1, 10_000)
    check_count("--process-id", process_id, 0, processes - 1)


@contextlib.contextmanager
def _watching_peers(*, as_json: bool) -> Iterator[None]:
    try:
        yield
    except typer.Exit:
        raise
    except Exception as error:
        if _is_from_peer(error):
            cause = str(error).splitlines()[0][:200]
            message = f"This process has {_LOST}, so the run has stopped. {_RESUME} Cause: {cause}"
            stop("failed", message, FAILED, as_json=as_json)
        traceback.print_exc()
        if as_json:
            print_json("failed", f"{type(error).__name__}: {error}")
        raise Stopped(FAILED) from None


def _is_from_peer(error: Exception) -> bool:
    signs = ("gloo", "nccl", "coordination", "unavailable", "deadline")
    is_native = isinstance(error, jax.errors.JaxRuntimeError | ValueError)
    return is_native and any(sign in str(error).lower() for sign in signs)


@contextlib.contextmanager
def _witnessed(*, as_json: bool) -> Iterator[None]:
    """Have a small process speak for this one, should it end within the block.

    When the coordinator or a heartbeat is lost, JAX ends the process without returning to Python.
    """
    message = f"This process was ended, or has {_LOST}, so the run has stopped. {_RESUME}"
    answer = json.dumps({"status": "failed", "message": message}) + "\n" if as_json else ""
    call = [sys.executable, "-I", "-S", "-c", _WITNESS, f"Error: {message}", answer]
    witness = subprocess.Popen(call, stdin=subprocess.PIPE, start_new_session=True)
    try:
        yield
    finally:
        witness.communicate(b"done")


@contextlib.contextmanager
def _native_output_on_stderr() -> Iterator[None]:
    """Gloo greets its peers on standard output, where only the answer belongs."""
    sys.stdout.flush()
    with os.fdopen(os.dup(1), "w", -1, sys.stdout.encoding, "backslashreplace") as answer:
        os.dup2(2, 1)
        with contextlib.redirect_stdout(answer):
            yield


def _leave(code: int) -> NoReturn:
    """An orderly exit would wait for the others, who may be lost, or waiting for this one."""
    try:
        # Those that fail for the same reason should say so before they lose this process.
        time.sleep(_LAST_WORD_SECONDS)
    finally:
        os._exit(code)
