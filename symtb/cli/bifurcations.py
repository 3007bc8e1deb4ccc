"""Find every fold, crossing and Hopf point as one parameter varies."""

import argparse

from symtb.cli.common import (
    DONE,
    UNKNOWN,
    add_json,
    add_model,
    note,
    print_json,
    ranges,
    read_system,
    seconds,
)
from symtb.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument(
        "--vary", action="append", required=True, metavar="NAME=LO:HI", help="the parameter and its range"
    )
    parser.add_argument(
        "--budget", type=seconds, default=60.0, metavar="SECONDS", help="for each step (default 60)"
    )
    add_json(parser)


def run(arguments: argparse.Namespace) -> int:
    from symtb.analysis.bifurcations.scan import bifurcations

    if len(arguments.vary) > 1:
        raise InputError("vary one parameter at a time.", "--vary")
    ((name, (low, high)),) = ranges(arguments.vary, "--vary").items()
    system = read_system(arguments)
    try:
        found = bifurcations(system, name, low, high, arguments.budget)
    except InputError as error:
        raise InputError(error.cause, error.place or f"--vary {arguments.vary[0]}") from None
    if arguments.json:
        points = [
            {
                **{k: v for k, v in vars(point).items() if v is not None},
                "state": {str(x): v for x, v in point.state.items()},
            }
            for point in found
        ]
        print_json(
            {
                "parameter": str(found.parameter),
                "points": points,
                "complete": found.complete,
                "notes": found.notes,
            }
        )
        for text in found.notes:
            note(text)
    else:
        print(f"{found.parameter} from {low} to {high}\n{found}")
    return DONE if found.searched else UNKNOWN
