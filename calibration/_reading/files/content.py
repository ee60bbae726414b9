"""From a path to bytes and from bytes to text, within stated limits."""

import codecs
import os
import re
import stat
from pathlib import Path

from jaxalm._core import InputError, suggestion

MAX_FILE_BYTES = 50_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")


def read_text(path: str | os.PathLike[str], *, encoding: str | None = None) -> str:
    """The text of a file, without byte-order mark and with `\\n` for every line end.

    UTF-8, UTF-16, UTF-32 and the Western code pages are recognised; name any other in `encoding`.
    """
    data = read_bytes(path)
    try:
        return decode(data, encoding)[0]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    """The content of a regular file of at most `MAX_FILE_BYTES`."""
    try:
        file = Path(path).expanduser()
        status = file.stat()
        regular = stat.S_ISREG(status.st_mode)
        data = file.read_bytes() if regular and status.st_size <= MAX_FILE_BYTES else b""
    except FileNotFoundError:
        hint = suggestion(file.name, (other.name for other in file.parent.glob("*")))
        raise InputError(f"The file {path} does not exist.{hint}") from None
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"The file {path} cannot be read: {reason}.") from None
    if not regular:
        raise InputError(f"{path} is a folder or a device, not a file.")
    check_size(status.st_size, f"The file {path}")
    if not data:
        raise InputError(f"The file {path} is empty.")
    return data


def check_size(size: int, what: str, limit: int = MAX_FILE_BYTES) -> None:
    if size > limit:
        raise InputError(
            f"{what} is larger than the limit of {limit // 10**6} MB. "
            "Export only the series you need."
        )


def decode(data: bytes, encoding: str | None = None) -> tuple[str, str]:
    """The text and the name of its encoding."""
    marked = (name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark))
    encoding = encoding or next(marked, None) or _unmarked_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"Line {line} is not {encoding} text. Save the file as UTF-8, or set `encoding`."
        ) from None
    except (LookupError, TypeError, ValueError):
        raise InputError(
            f"encoding = {encoding!r} is not known. Examples: utf-8, cp1252, shift_jis."
        ) from None
    text = text.replace("\ufeff", "").rstrip("\x1a\x00")
    if len(_BINARY.findall(text[:10_000])) > len(text[:10_000]) / 50:
        raise InputError("This is not a text file.")
    return text.replace("\r\n", "\n").replace("\r", "\n"), encoding


def _unmarked_encoding(data: bytes) -> str:
    start = data[:2000]
    for zeros, name in ((start[1::2], "UTF-16-LE"), (start[::2], "UTF-16-BE")):
        if zeros.count(0) > len(start) / 3:
            return name
    # Digits are the same in every code page; only names and currency signs depend on the choice.
    # A statistical guess is no better on a few umlauts among numbers, so the order is fixed.
    for name in ("UTF-8", "Windows-1252"):
        try:
            data.decode(name)
        except UnicodeDecodeError:
            continue
        return name
    return "Latin-1"
