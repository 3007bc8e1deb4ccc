"""Write a file whole or not at all."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from symtb.errors import InputError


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
