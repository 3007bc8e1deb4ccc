"""Decide the claims that a model file or a publication records."""

from __future__ import annotations

import argparse
import json
import re
import sys
from collections.abc import Sequence
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote, unquote

from symtb.cli.common import DONE, FAILED, UNKNOWN, add_json, note, print_json, seconds
from symtb.errors import InputError, suggestion
from symtb.files import check_writable, write_whole

if TYPE_CHECKING:
    from symtb.claims.verify import Outcome
    from symtb.system.system import System

_STEPS_OF_PROGRESS = 10  # lines, where standard error is not a terminal
_LONGEST_STEM = 100  # Windows allows a whole path 260 characters
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        nargs="*",
        metavar="SOURCE",
        help="a publication, a built-in model or a model file; default: every publication",
    )
    parser.add_argument("--only", action="append", metavar="ID", help="these claims; * matches anything")
    parser.add_argument("--budget", type=seconds, default=60.0, metavar="SECONDS", help="for each check: 60")
    parser.add_argument("--certificates", metavar="FOLDER", help="write each certificate there, as ID.json")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from symtb.catalog import find
    from symtb.claims.verify import outcome_json, tally, verify

    systems = _systems(arguments.sources)
    chosen = _chosen(systems, arguments.only or ["*"], ", ".join(arguments.sources))
    folder = None if arguments.certificates is None else _folder(arguments.certificates)
    outcomes = verify(
        systems, resolve=find, budget=arguments.budget, progress=_progress, only=lambda c: c.id in chosen
    )
    if arguments.json:
        print_json({"claims": [outcome_json(outcome) for outcome in outcomes], "tally": tally(outcomes)})
    else:
        _print(outcomes)
    if folder:
        _write_certificates(folder, outcomes, [system.origin for system in systems])
    return status(outcomes)


def status(outcomes: Sequence[Outcome]) -> int:
    surprises = {outcome.verdict.verdict for outcome in outcomes if not outcome.as_expected}
    return DONE if not surprises else UNKNOWN if surprises == {"unknown"} else FAILED


def _systems(names: list[str]) -> list[System]:
    from symtb.catalog import find, model_files, sources

    publications = sources()
    files: list[str | Path] = []
    for name in names or publications:
        # A publication is also known without its year, and with - for _.
        spelled = name.lower().replace("-", "_")
        short = [key for key in publications if spelled in (key, key.rstrip("0123456789"))]
        if short and not Path(name).is_file():
            files += publications[short[0]]
        elif name in model_files() or Path(name).suffix or Path(name).exists():
            files.append(name)
        else:
            known = dict.fromkeys([*publications, *model_files()])
            raise InputError(f"no such file, publication or built-in model. {suggestion(name, known)}", name)
    systems = [find(file) for file in dict.fromkeys(files)]
    for warning in (warning for system in systems for warning in system.warnings):
        note(f"warning: {warning}")
    return systems


def _chosen(systems: list[System], patterns: list[str], place: str) -> set[str]:
    from symtb.claims.claim import read_claims

    ids = [claim.id for system in systems for claim in read_claims(system)]
    if not ids:
        raise InputError("there are no claims to decide. Start each with the line [[claims]].", place)
    chosen: set[str] = set()
    for pattern in patterns:
        if not (found := {name for name in ids if name == pattern or fnmatchcase(name, pattern)}):
            raise InputError(f"no claim has this id. {suggestion(pattern, ids)}", f"--only {pattern}")
        chosen |= found
    return chosen


def _folder(name: str) -> Path:
    try:
        Path(name).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot be made a folder: {error.strerror}.", name) from None
    return Path(name)


def _write_certificates(folder: Path, outcomes: Sequence[Outcome], inputs: list[str]) -> None:
    used: set[str] = set()  # two files may share an id, and some file systems ignore case
    for outcome in outcomes:
        if outcome.verdict.certificate is not None:
            stem = _file_stem(outcome.claim.id)
            while stem.lower() in used:
                stem += "_"
            used.add(stem.lower())
            path = folder / f"{stem}.json"
            check_writable(path, inputs)
            write_whole(path, json.dumps(outcome.verdict.certificate, indent=1) + "\n")
            if unquote(stem) != outcome.claim.id:
                note(f"The certificate of {outcome.claim.id} is {path}")


def _file_stem(claim_id: str) -> str:
    """A name that every system accepts. If the id will not do, its start and a digest."""
    from hashlib import sha256

    stem = quote(claim_id, safe="")
    if len(stem) <= _LONGEST_STEM and not _WINDOWS_DEVICE.fullmatch(stem.partition(".")[0]):
        return stem
    start = "-".join(re.findall("[A-Za-z0-9_]+", claim_id))[: _LONGEST_STEM // 2] or "claim"
    return f"{start}-{sha256(claim_id.encode()).hexdigest()[:10]}"


def _progress(outcome: Outcome, done: int, total: int) -> None:
    show_progress(f"{outcome.claim.id} {outcome.verdict.verdict}", done, total)


def show_progress(what: str, done: int, total: int) -> None:
    line = f"[{done}/{total}] {what}"
    if sys.stderr.isatty():
        print(f"\r{line if done < total else '':<70}\r", end="", file=sys.stderr, flush=True)
    elif done * _STEPS_OF_PROGRESS // total > (done - 1) * _STEPS_OF_PROGRESS // total:
        note(line)


def _print(outcomes: Sequence[Outcome]) -> None:
    width, model = max(len(outcome.claim.id) for outcome in outcomes), ""
    for outcome in outcomes:
        if outcome.model != model:
            print(model := outcome.model)
        print(f"  {outcome.claim.id:<{width}}  {outcome.verdict.verdict:<10}  {_detail(outcome)}".rstrip())
    print(f"\n{tally_sentence(outcomes)}")


def tally_sentence(outcomes: Sequence[Outcome]) -> str:
    from symtb.claims.verify import tally

    counts = tally(outcomes)
    certified, unexpected = counts.pop("certified"), counts.pop("unexpected")
    parts = [
        f"{count} {word}" + (f" ({certified} with a certificate)" if word == "proved" else "")
        for word, count in counts.items()
        if count
    ]
    ending = f"{unexpected} not as expected" if unexpected else "All as expected"
    return f"{len(outcomes)} claim{'s' * (len(outcomes) != 1)}: {', '.join(parts)}. {ending}."


def _detail(outcome: Outcome) -> str:
    from symtb.methods.argument import describe
    from symtb.system.grammar import to_text

    verdict = outcome.verdict
    formulas = [c for c in verdict.comparisons if not isinstance(c.computed, str)]
    if verdict:
        parts = [verdict.method + ", certified" * (verdict.certificate is not None), verdict.proviso]
    else:
        parts = [verdict.reason.rstrip(".")]
        parts += [f"derived: {to_text(c.computed)}" for c in formulas if not c.agrees][:1]
        if verdict.counterexample and not verdict.comparisons:
            parts.append(f"at {describe(verdict.counterexample)}")
    surprise = f"NOT AS EXPECTED ({outcome.claim.expected or 'to hold'}): " * (not outcome.as_expected)
    return surprise + "; ".join(filter(None, parts))
