"""Derive the built-in models, decide their claims, and rewrite derivations/ and reports/."""

import argparse
from pathlib import Path

from symtb.cli.verify import show_progress, status, tally_sentence


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--output", default=".", metavar="DIR", help="where to put them (default: here)"
    )


def run(arguments: argparse.Namespace) -> int:
    from symtb.display import plain
    from symtb.model.reproduce import named_thresholds, reproduce

    print("Thresholds")
    for model, threshold in named_thresholds():
        print(f"  {model}: {threshold.name} = {plain(threshold.value)}", flush=True)
    result = reproduce(arguments.output, show_progress)
    print(f"\nWrote {len(result.files)} files. Start at {Path(arguments.output, 'reports', 'index.html')}.\n")
    for outcome in result.outcomes:
        if not outcome.as_expected:
            print(f"{outcome.claim.id} is {outcome.verdict.verdict}, which is not as expected.")
    print(tally_sentence(result.outcomes))
    return status(result.outcomes)
