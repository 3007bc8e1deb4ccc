"""Write a time course as CSV."""

import argparse
import sys

from symtb.cli.common import DONE, add_model, read_system
from symtb.errors import InputError
from symtb.files import write_whole


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--until", default="100", metavar="T", help="the last time (default 100)")
    parser.add_argument(
        "--points", type=int, default=201, metavar="N", help="rows, from 0 to T (default 201)"
    )
    parser.add_argument(
        "--also", action="append", default=[], metavar="NAME", help="add a definition's column; may repeat"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write here, not to standard output")


def run(arguments: argparse.Namespace) -> int:
    from symtb.numeric.simulate import simulate, to_csv

    system = read_system(arguments)
    try:
        table = to_csv(simulate(system, arguments.until, arguments.points), arguments.also)
    except InputError as error:
        if error.place in ("until", "points"):
            raise InputError(error.cause, f"--{error.place}") from None
        raise
    if arguments.output:
        write_whole(arguments.output, table)
    else:
        sys.stdout.write(table)
    return DONE
