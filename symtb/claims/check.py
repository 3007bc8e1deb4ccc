"""Tie a certificate to its model and statement, and check one.

A check poses the problem afresh from the model and the statement, and hands it to `kernel.checker`. It
uses nothing of the search.
"""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from symtb.budget import STEP_SECONDS, time_limit
from symtb.claims.meaning import Values, meaning, read_statement
from symtb.errors import InputError, OutOfBudget, OutOfScope, SymtbError
from symtb.files import read_limited
from symtb.kernel.certificate import FORMAT, VERSION, checksum, seal
from symtb.kernel.checker import Rejected, check
from symtb.kernel.formula import Formula, pose
from symtb.kernel.verdict import ProofStep, Verdict
from symtb.system.edit import fixed_values
from symtb.system.grammar import to_text
from symtb.system.limits import CERTIFICATE_BYTES
from symtb.system.read import read_text
from symtb.system.system import Frozen, System
from symtb.system.write import to_toml
from symtb.workers import call


def linked(certificate: Mapping[str, Any], system: System, text: str, fixed: Values) -> Mapping[str, Any]:
    """A certificate about the statement. It stays one about a formula if the texts do not lead to that."""
    try:
        with time_limit(STEP_SECONDS, "writing the certificate"):
            bare = replace(system, claims=(), network=None, values=Frozen(), labels=Frozen(), units=Frozen())
            values = {str(x): to_text(value) for x, value in fixed.items()}
            link = {"model": to_toml(bare), "statement": text, "set": values}
            if _formula(link) == certificate["formula"]:
                return seal(
                    "statement", **link, variables=certificate["variables"], proof=certificate["proof"]
                )
    except SymtbError:
        pass
    return certificate


def check_certificate(source: Mapping[str, Any] | str | os.PathLike[str], *, budget: float = 60.0) -> Verdict:
    """`proved` if the certificate, or the file that holds it, is valid; `refuted` with the reason if not.

    That a certificate is refuted says nothing about its statement.
    """
    place = "" if isinstance(source, Mapping) else str(source)
    data = source if isinstance(source, Mapping) else _read(Path(source))
    if not isinstance(data, Mapping) or data.get("format") != FORMAT:
        raise InputError("this is not a certificate. `symtb prove --certificate FILE` writes one.", place)
    if data.get("version") != VERSION:
        raise InputError(f"this certificate is not of version {VERSION}. Try a newer symtb.", place)
    try:
        shown = call(_check, dict(data), seconds=budget, what="the check")
    except Rejected as error:
        return Verdict("refuted", reason=f"the certificate is not valid: {error}")
    except OutOfBudget as error:
        return Verdict("unknown", reason=f"out of budget: {error}")
    return Verdict("proved", "a checked certificate", certificate=data, proof=tuple(map(ProofStep, shown)))


def _read(path: Path) -> Any:
    try:
        return json.loads(read_limited(path, CERTIFICATE_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(f"this is not JSON: {error.msg}.", f"{path}:{error.lineno}") from None
    except (ValueError, RecursionError):
        raise InputError("this is not JSON that a certificate could be.", str(path)) from None


def _check(data: Mapping[str, Any]) -> list[str]:
    """What the certificate shows, one sentence for each part."""
    try:
        if data["kind"] == "bundle" and data["parts"]:
            shown = [sentence for part in data["parts"] for sentence in _check(part)]
        elif data["kind"] == "statement":
            check(data["variables"], _formula(data), data["proof"])
            values = "".join(f", with {name} = {value}" for name, value in data["set"].items())
            shown = [f"{data['statement']} holds for {read_text(data['model']).name or 'its model'}{values}."]
        elif data["kind"] == "formula":
            check(data["variables"], data["formula"], data["proof"])
            shown = ["No real point satisfies the formula that it holds. It names no model."]
        else:
            raise Rejected("it is of no known kind, or empty")
        if data["checksum"] != checksum(data):
            raise Rejected("it was changed after it was written")
    except (InputError, OutOfScope) as error:
        raise Rejected(f"its model or statement cannot be read: {error}") from None
    except (KeyError, TypeError, AttributeError):
        raise Rejected("a field is missing or of the wrong type") from None
    return shown


def _formula(link: Mapping[str, Any]) -> Formula:
    system = read_text(link["model"])
    meant = meaning(system, read_statement(system, link["statement"]), fixed_values(system, link["set"]))
    return pose(meant.hypothesis, meant.goal).formula
