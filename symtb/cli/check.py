"""Check a certificate in exact arithmetic."""

import argparse

from symtb.cli.common import add_json, print_json, seconds
from symtb.cli.prove import STATUS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="as written by `symtb prove --certificate`")
    parser.add_argument("--budget", type=seconds, default=60.0, metavar="SECONDS", help="default: 60")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from symtb.claims.check import check_certificate

    verdict = check_certificate(arguments.file, budget=arguments.budget)
    shows = [step.text for step in verdict.proof]
    if arguments.json:
        print_json({"valid": bool(verdict), "reason": verdict.reason, "shows": shows})
    else:
        print("\n".join(f"valid: {sentence}" for sentence in shows) or verdict.reason)
    return STATUS[verdict.verdict]
