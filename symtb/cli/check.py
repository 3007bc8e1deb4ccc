"""Check a certificate in exact arithmetic."""

import argparse

from symtb.cli.common import add_json, print_json, seconds
from symtb.cli.prove import STATUS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="as written by `symtb prove --certificate`")
    parser.add_argument("--model", metavar="MODEL", help="require that it is about this model")
    parser.add_argument("--budget", type=seconds, default=60.0, metavar="SECONDS", help="default: 60")
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from symtb.catalog import find
    from symtb.claims.check import examine

    found = examine(
        arguments.file, None if arguments.model is None else find(arguments.model), arguments.budget
    )
    verdict, shows = found.verdict, [step.text for step in found.verdict.proof]
    if arguments.json:
        print_json(
            {
                "valid": bool(verdict),
                "reason": verdict.reason,
                "shows": shows,
                "models": found.about,
                "not_shown": found.caveats,
            }
        )
        return STATUS[verdict.verdict]
    print("\n".join(f"valid: {sentence}" for sentence in shows) or verdict.reason)
    for model in found.about:
        if "known_as" in model:
            print(f"with this as {model['known_as']}:")
        print("\n".join(f"  {state}' = {rate}" for state, rate in model["equations"].items()))
        for title, key in (("assuming", "assumptions"), ("feasible:", "region"), ("infected:", "infected")):
            if model[key]:
                print(f"  {title} {', '.join(model[key])}")
        for name, meaning in model["definitions"].items():
            print(f"  {name}: {meaning}")
    for caveat in found.caveats:
        print(f"Note: {caveat}.")
    return STATUS[verdict.verdict]
