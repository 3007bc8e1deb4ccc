"""Read a file up to a limit, and write one whole or not at all."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from symtb.errors import InputError


def read_limited(path: str | os.PathLike[str], limit: int) -> bytes:
    """The bytes of a file, a pipe or a device, refused if there are more than `limit`."""
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size <= limit and len(data := file.read(limit + 1)) <= limit:
                return data
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}.", str(path)) from None
    raise InputError(f"is larger than {limit // 10**6} MB, which is the limit.", str(path))


def write_whole(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace `path` in one step, so that a failure leaves any earlier file as it was."""
    data = content.encode("utf-8") if isinstance(content, str) else content
    target = Path(path)
    try:
        if target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
            target.write_bytes(data)
        else:
            _replace(target.resolve(), data)
    except FileNotFoundError:
        raise InputError(f"the folder {target.parent} does not exist.", str(path)) from None
    except OSError as error:
        raise InputError(f"cannot be written: {error.strerror}.", str(path)) from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(data)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
