"""What the processes of one run tell each other, so that they do the same work or none."""

import contextlib
import functools
import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import jax
import numpy as np
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxalm._core import InputError

_MESSAGE_BYTES = 4096


def is_shared() -> bool:
    return jax.distributed.is_initialized() and jax.process_count() > 1


def gathered(text: str) -> list[str]:
    """Each process's text, in their order. It waits for the slowest."""
    if not is_shared():
        return [text]
    encoded = text.encode(errors="backslashreplace")[:_MESSAGE_BYTES].ljust(_MESSAGE_BYTES, b"\0")
    row, devices = np.frombuffer(encoded, np.uint8)[None], jax.devices()
    split, gather = _exchange()
    own = jax.make_array_from_callback((len(devices), _MESSAGE_BYTES), split, lambda _: row)
    rows = {x.process_index: row for x, row in zip(devices, np.asarray(gather(own)), strict=True)}
    return [rows[x].tobytes().rstrip(b"\0").decode(errors="ignore") for x in sorted(rows)]


@functools.cache
def _exchange() -> tuple[NamedSharding, Callable[[jax.Array], jax.Array]]:
    # The engine's own mesh. Any other would need new connections, for which Gloo waits only 30 s.
    mesh = Mesh(np.array(jax.devices()), ("blocks",))
    gather = jax.jit(lambda x: x, out_shardings=NamedSharding(mesh, PartitionSpec()))
    return NamedSharding(mesh, PartitionSpec("blocks")), gather


@contextlib.contextmanager
def together() -> Iterator[None]:
    """If the block refuses its input in any process, all of them do so."""
    try:
        yield
    except InputError as error:
        gathered(str(error))
        raise
    for number, refusal in enumerate(gathered("")):
        if refusal:
            raise InputError(f"Process {number} cannot run the study: {refusal}")


def check_same(**topics: Any) -> None:
    """Refuse to go on unless every process has the same values. Mappings are compared by key."""
    if not is_shared():
        return
    digests = {topic: _digests(value) for topic, value in topics.items()}
    first, *others = map(json.loads, gathered(json.dumps(digests)))
    for number, other in enumerate(others, start=1):
        for topic, parts in first.items():
            theirs = other.get(topic, {})
            differing = [x for x in parts | theirs if parts.get(x) != theirs.get(x)]
            if differing:
                detail = f" ({', '.join(differing)})" if any(differing) else ""
                raise InputError(
                    f"Processes 0 and {number} differ in their {topic}{detail}, so their paths "
                    "cannot be joined. Give all the same study, data and installation."
                )


def _digests(value: Any) -> dict[str, str]:
    parts = value if isinstance(value, Mapping) else {"": value}
    texts = {key: json.dumps(x, sort_keys=True, default=str) for key, x in parts.items()}
    return {key: hashlib.sha256(text.encode()).hexdigest()[:16] for key, text in texts.items()}
