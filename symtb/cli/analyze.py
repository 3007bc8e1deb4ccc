"""Derive a model's analysis, and print it or write it as a document."""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

from symtb.cli.common import DONE, add_json, add_model, note, print_json, read_system, seconds
from symtb.cli.progress import Progress
from symtb.errors import InputError

if TYPE_CHECKING:
    from symtb.claims.verify import Outcome
    from symtb.report.findings import Findings
    from symtb.system.system import System

_LARGE = 20  # states; the steps of a larger model are slow enough to announce


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    add_json(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="write a .tex, .pdf, .html or .md file")
    handout = parser.add_mutually_exclusive_group()
    for variant, what in (("worksheet", "leave the results blank"), ("solutions", "answer the worksheet")):
        handout.add_argument(f"--{variant}", dest="variant", action="store_const", const=variant, help=what)
    parser.set_defaults(variant="derivation")
    parser.add_argument("--fragment", action="store_true", help="write LaTeX without a preamble")
    parser.add_argument("--claims", action="store_true", help="also decide the file's claims, with proofs")
    parser.add_argument("--theorems", action="store_true", help="also prove the theorems that papers state")
    parser.add_argument("--budget", type=seconds, metavar="SECONDS", help="the limit on each step")


def run(arguments: argparse.Namespace) -> int:
    if arguments.output is not None:
        from symtb.report.writers.formats import format_of

        format_of(arguments.output, fragment=arguments.fragment)
    elif arguments.fragment:
        raise InputError("needs a file to write. Add -o FILE.tex.", "--fragment")
    elif arguments.json and arguments.variant != "derivation":
        raise InputError("is a document, so with --json it needs -o FILE.", f"--{arguments.variant}")
    system = read_system(arguments)
    outcomes = _decide_claims(system, arguments.budget) if arguments.claims else ()
    progress = Progress(verbose=len(system.states) > _LARGE)
    if arguments.output:
        from symtb.model.gather import gather

        findings = gather(
            system, budget=arguments.budget, outcomes=outcomes, theorems=arguments.theorems, progress=progress
        )
        progress.clear()
        findings.write(arguments.output, arguments.variant, fragment=arguments.fragment)
        note(f"wrote {arguments.output}")
    elif not arguments.json:
        _show(system, arguments, outcomes, progress)
    if arguments.json:
        from symtb.model.summary import summary

        data = summary(system, budget=arguments.budget, progress=progress)
        progress.clear()
        if arguments.claims:
            from symtb.claims.verify import outcome_json

            data["claims"] = list(map(outcome_json, outcomes))
        if arguments.theorems:
            from symtb.claims.survey import SECONDS, result_json, survey

            data["theorems"] = list(map(result_json, survey(system, arguments.budget or SECONDS)))
        print_json(data)
    return DONE


def _show(
    system: System, arguments: argparse.Namespace, outcomes: Sequence[Outcome], progress: Progress
) -> None:
    """The model at once, and the rest when it is derived."""
    from symtb.model.gather import gather
    from symtb.report.derivation.outline import derivation
    from symtb.report.document import as_variant
    from symtb.report.writers.terminal import show

    def opening(early: Findings) -> None:
        progress.clear()
        show(as_variant(derivation(early, only_first=True), arguments.variant))

    findings = gather(
        system,
        budget=arguments.budget,
        outcomes=outcomes,
        theorems=arguments.theorems,
        progress=progress,
        opening=opening,
    )
    progress.clear()
    show(findings.document(arguments.variant), shown=1)


def _decide_claims(system: System, budget: float | None) -> tuple[Outcome, ...]:
    from symtb.catalog import find
    from symtb.claims.verify import verify

    return verify([system], resolve=find, budget=budget or 60.0)
