"""The method that seeks a proof of each property."""

from collections.abc import Callable

from symtb.kernel.predicates import Property
from symtb.methods import bounds, changes, counting, dulac, invariance, local, triangular
from symtb.methods.argument import Argument

_METHODS: dict[str, Callable[..., None]] = {
    "exists": counting.show_exists,
    "real_roots": counting.show_real_roots,
    "counted": counting.show_counted,
    "crossing": local.show_crossing,
    "near": local.show_near,
    "centre": local.show_centre,
    "conserved": changes.show_conserved,
    "changes_into": changes.show_changes_into,
    "invariant": invariance.show_invariant,
    "ceiling": bounds.show_ceiling,
    "converges": dulac.show_converges,
    "tends": triangular.show_tends,
}


def show(argument: Argument, fact: Property) -> None:
    """Add the steps that make the property known. Raises Stop if it is refuted, or not shown."""
    name, *arguments = fact.args
    if not argument.knows(fact) and str(name) in _METHODS:
        _METHODS[str(name)](argument, *arguments)
