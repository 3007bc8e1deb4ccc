"""Write out named expressions that may use one another, in any order."""

from collections.abc import Callable, Mapping
from graphlib import CycleError, TopologicalSorter

import sympy as sp

from symtb.errors import InputError
from symtb.system.arithmetic import Parsed, write_out
from symtb.system.guards import refusals


def resolve(written: Mapping[sp.Symbol, Parsed], place: Callable[[str], str]) -> dict[sp.Symbol, Parsed]:
    """Each definition in terms of names that are not defined here."""
    uses = {
        name: [used for used in map(sp.Symbol, parsed.names) if used in written]
        for name, parsed in written.items()
    }
    try:
        order = list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = [symbol.name for symbol in reversed(error.args[1])]
        cause = f"{circle[0]} is defined in terms of itself: {' uses '.join(circle[:20])}."
        raise InputError(cause, place(circle[0])) from None
    meanings: dict[sp.Symbol, Parsed] = {}
    for name in order:
        with refusals(f"the definition of {name}", place(name.name)):
            meanings[name] = write_out(written[name], meanings)
    return {name: meanings[name] for name in written}
