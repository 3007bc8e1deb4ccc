"""Prove or refute a statement about a model, for all parameter values."""

from __future__ import annotations

import argparse
import json
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from symtb.cli.common import (
    DONE,
    FAILED,
    UNKNOWN,
    add_json,
    add_model,
    assignments,
    note,
    print_json,
    read_system,
    seconds,
)

if TYPE_CHECKING:
    from symtb.kernel.verdict import Verdict

STATUS = {"proved": DONE, "refuted": FAILED, "unknown": UNKNOWN}


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("statement", metavar="STATEMENT", help='such as "feasible and I > 0 => stable"')
    parser.add_argument("--proof", metavar="FILE", help="mark this written proof, in place of seeking one")
    parser.add_argument("--certificate", metavar="FILE", help="write a proof that `symtb check` accepts")
    parser.add_argument("--budget", type=seconds, default=60.0, metavar="SECONDS", help="default: 60")
    parser.add_argument(
        "--steps", action="store_true", help="give the reason for each line, and the trace of a search"
    )
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from symtb.catalog import find
    from symtb.claims.marks import marked_json
    from symtb.claims.prove import check_proof, prove, verdict_json
    from symtb.files import write_whole
    from symtb.system.edit import with_fixed

    system = read_system(arguments, apply_set=False)
    system, fixed = with_fixed(system, assignments(arguments.set, "--set"), place="--set")
    options = {"fixed": fixed, "budget": arguments.budget}
    marked = None
    if arguments.proof is not None:
        marked = check_proof(
            system,
            arguments.statement,
            _text(arguments.proof),
            origin=arguments.proof,
            resolve=find,
            **options,
        )
    verdict = prove(system, arguments.statement, **options) if marked is None else marked.verdict
    if arguments.certificate is not None and verdict.certificate is not None:
        write_whole(arguments.certificate, json.dumps(verdict.certificate, indent=1) + "\n")
    elif arguments.certificate is not None:
        cause = f"the proof by {verdict.method} has none" if verdict else "only a proof has one"
        note(f"No certificate was written: {cause}.")
    data = verdict_json(verdict) | ({} if marked is None else marked_json(marked))
    if system.dropped:
        data["dropped"] = dropped = [p.name for p in system.dropped]
    if arguments.json:
        print_json(data)
    elif marked is not None:
        print(marked)
    else:
        _print(verdict, data, arguments.steps)
    if system.dropped and not arguments.json:
        print(f"This is for the model without the terms in {', '.join(dropped)}.")
    return STATUS[verdict.verdict] if marked is None else DONE if marked else FAILED


def _text(path: str) -> str:
    from symtb.files import read_limited
    from symtb.language.text import MOST_CHARACTERS
    from symtb.system.spelling import decode

    return decode(read_limited(Path(path), 4 * MOST_CHARACTERS), path)[0]


def _print(verdict: Verdict, data: dict[str, Any], steps: bool) -> None:
    from symtb.display import plain
    from symtb.language.wording import sentences

    if verdict.counterexample is not None:
        print(
            "refuted, by this counterexample:" if verdict.counterexample else "refuted, at the values given"
        )
        for name, value in verdict.counterexample.items():
            decimal = "" if value.is_Integer else f"  ({data['counterexample'][str(name)]:.10g})"
            print(f"  {name} = {data['exact'][str(name)]}{decimal}")
    elif verdict.theorem is None:
        print(f"unknown: {verdict.reason}")
    else:
        print(f"proved: {verdict.method}")
        if steps:
            for step in sentences(verdict.theorem, trace=True):
                print("\n    ".join([step.text, *map(plain, step.formulas)]))
        elif verdict.text:
            print(textwrap.indent(verdict.text, "    "), end="")
        elif verdict.certificate:
            print(
                "No short proof was found. --certificate FILE writes the search's proof; --steps traces it."
            )
        print("It has a certificate." if verdict.certificate else "It has no certificate.")
