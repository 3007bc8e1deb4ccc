"""Write a model, from any format that symtb reads, as a symtb model file."""

import argparse
import sys
from pathlib import Path

from symtb.cli.common import DONE, add_model, read_system
from symtb.errors import InputError
from symtb.files import write_whole


def configure(parser: argparse.ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="write this .toml file, not standard output")


def run(arguments: argparse.Namespace) -> int:
    from symtb.system.write import to_toml

    if arguments.output and Path(arguments.output).suffix.lower() in (".ode", ".xml", ".sbml"):
        raise InputError("symtb writes only its own format. Name a .toml file.", arguments.output)
    system = read_system(arguments)
    text = to_toml(system.whole or system)
    if arguments.output:
        write_whole(arguments.output, text)
    else:
        sys.stdout.buffer.write(text.encode("utf-8"))  # TOML is UTF-8, whatever the console's encoding
    return DONE
