"""Check a certificate. The claim is posed afresh from the model, and nothing is searched for."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from symtb.claims.recheck import Checked, recheck
from symtb.errors import InputError, OutOfBudget
from symtb.files import read_limited
from symtb.kernel.certificate import FORMAT, VERSION
from symtb.kernel.checker import Rejected
from symtb.kernel.verdict import Verdict
from symtb.system.limits import CERTIFICATE_BYTES
from symtb.system.system import System
from symtb.workers import call

Source = Mapping[str, Any] | str | os.PathLike[str]


def check_certificate(source: Source, *, model: System | None = None, budget: float = 60.0) -> Verdict:
    """`proved` if the certificate, or the file that holds it, is valid; `refuted` with the reason if not.

    That a certificate is refuted says nothing about its statement. With a `model`, it must be about that.
    """
    return examine(source, model, budget).verdict


def examine(source: Source, model: System | None, budget: float) -> Checked:
    place = "" if isinstance(source, Mapping) else str(source)
    data = source if isinstance(source, Mapping) else _read(Path(source))
    if not isinstance(data, Mapping) or data.get("format") != FORMAT:
        raise InputError("this is not a certificate. `symtb prove --certificate FILE` writes one.", place)
    if data.get("version") not in range(1, VERSION + 1):
        raise InputError(f"this certificate is not of a version up to {VERSION}. Try a newer symtb.", place)
    try:
        return call(recheck, dict(data), model, seconds=budget, what="the check")
    except Rejected as error:
        return Checked(Verdict("refuted", reason=f"the certificate is not valid: {error}"))
    except OutOfBudget as error:
        return Checked(Verdict("unknown", reason=f"out of budget: {error}"))


def _read(path: Path) -> Any:
    try:
        return json.loads(read_limited(path, CERTIFICATE_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(f"this is not JSON: {error.msg}.", f"{path}:{error.lineno}") from None
    except (ValueError, RecursionError):
        raise InputError("this is not JSON that a certificate could be.", str(path)) from None
