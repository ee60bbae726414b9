"""Series from the web services of the ECB, Eurostat, the Bundesbank and FRED, cached on disk."""

import dataclasses
import datetime
import hashlib
import json
import math
import os
import re
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import platformdirs

from jaxalm._core import InputError, check_choice

from .cells import errors_about, quoted
from .files import check_size, decode
from .options import Options
from .series import Series, series_from_bytes

CACHE_FORMAT = 1
_ATTEMPTS = 3
_BUSY = (429, 502, 503, 504)
_LONGEST_WAIT_SECONDS = 10


class _Provider(NamedTuple):
    title: str
    address: str
    request: str
    example: str


_PROVIDERS = {
    "ecb": _Provider(
        "the ECB",
        "https://data-api.ecb.europa.eu",
        "/service/data/{flow}/{series}?format=csvdata",
        "FM.M.U2.EUR.RT.MM.EURIBOR1MD_.HSTA",
    ),
    "eurostat": _Provider(
        "Eurostat",
        "https://ec.europa.eu",
        "/eurostat/api/dissemination/sdmx/2.1/data/{flow}/{series}?format=SDMX-CSV",
        "prc_hicp_minr/M.RCH_A.TOTAL.AT",
    ),
    "bundesbank": _Provider(
        "the Bundesbank",
        "https://api.statistiken.bundesbank.de",
        "/rest/data/{flow}/{series}?format=csv&lang=en",
        "BBDP1.M.DE.N.VPI.C.A00000.I20.A",
    ),
    "fred": _Provider(
        "FRED", "https://fred.stlouisfed.org", "/graph/fredgraph.csv?id={flow}", "CPILFESL"
    ),
}
_STATUS_ADVICE = {
    400: "The service rejects the key; check its parts and their order.",
    404: "The service has no such series; check `key`.",
    413: "The key selects too much; give every part of it.",
    429: "Too many requests; try again later.",
}


def download_series(
    provider: str,
    key: str,
    *,
    refresh: bool = False,
    column: str | None = None,
    where: Mapping[str, object] | None = None,
    cache: str | os.PathLike[str] | None = None,
    address: str | None = None,
    timeout: float = 60.0,
) -> Series:
    """A published series, downloaded once and from then on read from the cache.

    Args:
        provider: "ecb", "eurostat", "bundesbank" or "fred".
        key: The series key as the provider prints it; for Eurostat, "dataset/dimensions".
        refresh: Download again. If that fails, the cached copy stays as it is.
        column: As in `read_series`, for a key that selects several series.
        where: Likewise.
        cache: The cache folder. Default: `JAXALM_CACHE`, or else the user's cache folder.
        address: A mirror's scheme and host. Default: `JAXALM_ECB_ADDRESS` and so on, or else the
            provider's own.
        timeout: Seconds to wait for the service.
    """
    check_choice("provider", provider, _PROVIDERS)
    if not (isinstance(timeout, int | float) and 0 < timeout < math.inf):
        raise InputError(f"timeout = {timeout!r} is not valid: give seconds above 0.")
    url = _url(provider, key, address)
    folder = cache or os.environ.get("JAXALM_CACHE") or platformdirs.user_cache_dir("jaxalm")
    digest = hashlib.sha256(url.encode()).hexdigest()[:12]
    file = Path(folder).expanduser() / f"{provider}-{key.replace('/', '.')[:80]}-{digest}.json"

    cached = None if refresh else _load(file)
    text, day = cached or (_fetch(url, timeout), datetime.date.today().isoformat())
    # All four write decimal points. Reading comes before storing, so no error page is cached.
    series = series_from_bytes(text.encode(), url, column, Options(where=where, decimal="."))
    notes = [f"Downloaded {key} from {_PROVIDERS[provider].title} on {day}; `refresh` renews it."]
    if cached is None:
        entry = {"format_version": CACHE_FORMAT, "source": url, "date": day, "text": text}
        notes += _store(file, entry)
    name = key if series.name == "OBS_VALUE" else series.name
    return dataclasses.replace(
        series, values=series.values.rename(name), name=name, notes=(*notes, *series.notes)
    )


def _url(provider: str, key: str, address: str | None) -> str:
    service = _PROVIDERS[provider]
    rest = "" if provider == "fred" else r"[./](?P<series>[\w.+@$-]*\w[\w.+@$-]*)"
    match = re.fullmatch(rf"(?P<flow>\w+){rest}", key, re.ASCII) if isinstance(key, str) else None
    if match is None:
        raise InputError(
            f"key = {key!r} is not a series key of {service.title}, "
            f"which looks like {service.example!r}."
        )
    address = address or os.environ.get(f"JAXALM_{provider.upper()}_ADDRESS") or service.address
    return address.rstrip("/") + service.request.format(**match.groupdict())


def _fetch(url: str, timeout: float) -> str:
    with errors_about(url):
        for attempt in range(1, _ATTEMPTS + 1):
            status, retry_after, data = _get(url, timeout)
            wait = int(retry_after) if retry_after.isdecimal() else attempt
            if status not in _BUSY or attempt == _ATTEMPTS or wait > _LONGEST_WAIT_SECONDS:
                break
            time.sleep(wait)
        if status >= 300:
            advice = _STATUS_ADVICE.get(status, "Try again later, or download the file yourself.")
            raise InputError(f"HTTP status {status}. {advice}{_said(data)}")
        text = decode(data)[0]
        if not text.strip():
            raise InputError("The reply is empty: the series has no observations. Check `key`.")
        if text.lstrip().startswith("<"):
            raise InputError(
                "The reply is a web page or message, not data. Check `key`, or try again later."
                + _said(data)
            )
    return text


def _get(url: str, timeout: float) -> tuple[int, str, bytes]:
    import requests

    try:
        with requests.get(url, timeout=timeout, stream=True) as reply:
            data = bytearray()
            for chunk in reply.iter_content(2**16):
                data += chunk
                check_size(len(data), "The reply")
            return reply.status_code, reply.headers.get("Retry-After", ""), bytes(data)
    except requests.Timeout:
        cause = f"No answer within {timeout:g} seconds"
    except requests.RequestException as error:
        cause = f"The service could not be reached, or broke off ({type(error).__name__})"
    raise InputError(f"{cause}. Try again, or download the file yourself and read that.")


def _said(data: bytes) -> str:
    text = data[:20_000].decode(errors="replace")
    words = re.sub(r"(?s)<(script|style).*?(</\1>|$)|<[^>]*(>|$)", " ", text).split()
    return f" It says: {quoted(' '.join(words), 200)}" if words else ""


def _load(file: Path) -> tuple[str, str] | None:
    """The text and its date, or None if there is no usable copy."""
    try:
        entry = json.loads(file.read_text(encoding="utf-8"))
        usable = entry["format_version"] == CACHE_FORMAT and isinstance(entry["text"], str)
        return (entry["text"], entry["date"]) if usable else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _store(file: Path, entry: Mapping[str, object]) -> list[str]:
    """Keep the download, or give a note on why that failed."""
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=file.parent) as folder:
            draft = Path(folder) / file.name
            draft.write_text(json.dumps(entry), encoding="utf-8")
            draft.replace(file)
    except OSError as error:
        return [
            f"The download could not be kept in {file.parent} ({error.strerror}), so a later run "
            "will not find it. Set `cache` to another folder."
        ]
    return []
