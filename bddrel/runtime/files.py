"""Reads files with clear errors, and writes them whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterable
from pathlib import Path

from bddrel import samples
from bddrel.errors import InputError

FilePath = str | os.PathLike[str]


def read_whole(path: FilePath, most: int | None = None) -> bytes:
    """The file's content, refused if it is empty or longer than `most` bytes."""
    located = samples.located(path)
    try:
        with open(located, "rb") as file:
            content = file.read(-1 if most is None else most + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if not content:
        raise InputError(f"{path} is empty.")
    if most is not None and len(content) > most:
        raise InputError(f"{path} is larger than the limit of {most >> 20} MB.")
    return content


def write_whole(path: FilePath, content: bytes | str | Iterable[str]) -> None:
    """Replace the file in one step, so that a failure leaves what was there.

    Text is UTF-8. Long text may come in pieces, which are written as they are made.
    """
    pieces = [content] if isinstance(content, bytes | str) else content
    data = (as_utf8(piece) if isinstance(piece, str) else piece for piece in pieces)
    target = Path(os.path.realpath(path))
    draft = target.parent / f".bddrel-{secrets.token_hex(8)}.tmp"
    try:
        if os.path.exists(path) and not os.path.isfile(path):  # a device or pipe is not replaced
            with open(path, "wb") as file:
                file.writelines(data)
            return
        try:
            with open(draft, "xb") as file:
                file.writelines(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None


def as_utf8(text: str) -> bytes:
    """The text's bytes, with any lone surrogate spelt out."""
    return text.encode(errors="backslashreplace")
