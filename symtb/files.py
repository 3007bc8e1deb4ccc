"""Read a file up to a limit, and write one whole or not at all."""

import os
import shutil
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from symtb.errors import InputError

FilePath = str | os.PathLike[str]


def read_limited(path: FilePath, limit: int) -> bytes:
    """The bytes of a file, a pipe or a device, refused if there are more than `limit`."""
    try:
        with open(path, "rb") as file:
            if os.fstat(file.fileno()).st_size <= limit and len(data := file.read(limit + 1)) <= limit:
                return data
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}.", str(path)) from None
    raise InputError(f"is larger than {limit // 10**6} MB, which is the limit.", str(path))


def write_whole(path: FilePath, content: str | bytes) -> None:
    """Replace `path` in one step, so that a failure leaves any earlier file as it was."""
    data = content.encode("utf-8") if isinstance(content, str) else content
    target = Path(path)
    check_writable(path)
    with _write_errors(path):
        if (descriptor := _open_descriptor(target)) is not None:
            with open(descriptor, "wb", closefd=False) as stream:
                stream.write(data)
        elif target.exists() and not target.is_file():  # a device or a pipe cannot be replaced
            target.write_bytes(data)
        else:
            _replace(Path(os.path.realpath(target)), data)


def check_writable(path: FilePath, inputs: Iterable[FilePath] = ()) -> None:
    """Refuse a path that plainly cannot be written, or that is one of the `inputs` under any name."""
    with _write_errors(path):
        if not Path(path).exists():
            Path(path).parent.stat()
            return
        mode = os.stat(path).st_mode
        if stat.S_ISDIR(mode):
            raise InputError("is a folder. Name a file in it.", str(path))
        if not stat.S_ISREG(mode):
            return
        if any(os.path.exists(source) and os.path.samefile(source, path) for source in inputs):
            raise InputError("is the input, which would be lost. Name another file.", str(path))
        # Replacing a file needs no right to write it, and root has every right.
        if _open_descriptor(Path(path)) is None and not (mode & 0o222 and os.access(path, os.W_OK)):
            raise InputError("is read-only, so it was left as it is. Name another file.", str(path))


@contextmanager
def _write_errors(path: FilePath) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except FileNotFoundError:
        raise InputError(f"the folder {Path(path).parent} does not exist.", str(path)) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot be written: {getattr(error, 'strerror', error)}.", str(path)) from None


def _open_descriptor(target: Path) -> int | None:
    """The stream that the path stands for, as /dev/stdout does. A log behind it must be added to."""
    if not target.exists():
        return None
    if target.name.isdecimal() and target.parent.resolve() == Path("/dev/fd").resolve():
        return int(target.name)
    for descriptor in (1, 2):
        with suppress(OSError):
            if target.is_file() and os.path.samestat(target.stat(), os.fstat(descriptor)):
                return descriptor
    return _open_descriptor(target.parent / target.readlink()) if target.is_symlink() else None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".symtb-{os.urandom(6).hex()}.part")
    try:
        draft.write_bytes(data)
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        with suppress(OSError):
            draft.unlink()
