"""LaTeX to PDF, with whichever TeX is on the path."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path

from symtb.errors import InputError, OutOfBudget

_SECONDS = 300
_BATCH = ("-interaction=nonstopmode", "-halt-on-error", "-no-shell-escape")
_ENGINES = {"pdflatex": _BATCH, "xelatex": _BATCH, "lualatex": _BATCH, "tectonic": ("--untrusted",)}
_INSTALL = (
    "Install TeX Live (on Debian or Ubuntu: apt install texlive-latex-recommended lmodern), MacTeX or "
    "MiKTeX; or write a .tex or .html file instead."
)


def find_tex() -> list[str]:
    """The command that compiles a LaTeX file."""
    for engine, flags in _ENGINES.items():
        if program := shutil.which(engine):
            return [program, *flags]
    raise InputError(f"a PDF needs TeX, and none of {', '.join(_ENGINES)} is on the path. {_INSTALL}")


def to_pdf(source: str, pictures: Mapping[str, bytes]) -> bytes:
    """`pictures` are the files that the source includes, by name."""
    command = [*find_tex(), "document.tex"]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "document.tex").write_text(source, encoding="utf-8")
        for name, image in pictures.items():
            Path(folder, name).write_bytes(image)
        for _ in range(2 if re.search(r"\\(eq)?ref\{", source) else 1):  # the second run has the labels
            _compile(command, folder)
        return Path(folder, "document.pdf").read_bytes()


def _compile(command: list[str], folder: str) -> None:
    try:
        run = subprocess.run(
            command,
            cwd=folder,
            env={"SOURCE_DATE_EPOCH": "0", **os.environ},  # the same bytes on every run
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_SECONDS,
        )
    except subprocess.TimeoutExpired:
        raise OutOfBudget(f"TeX took more than {_SECONDS} s") from None
    except OSError as error:
        raise InputError(f"cannot be run: {error.strerror}. {_INSTALL}", command[0]) from None
    if run.returncode or not Path(folder, "document.pdf").exists():
        log = (run.stdout + run.stderr).decode(errors="replace").splitlines()
        cause = next((line for line in log if line.startswith(("!", "error"))), "no PDF was made.")
        raise InputError(f"{cause.lstrip('! ')} {_INSTALL}", command[0])
