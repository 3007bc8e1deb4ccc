"""Qualitative analysis of ODE models: derived symbolically, proved or refuted, evaluated fast, typeset."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from symtb.errors import InputError, OutOfBudget, OutOfScope, SymtbError

if TYPE_CHECKING:
    from symtb.claims.marks import MarkedProof
    from symtb.kernel.verdict import Verdict
    from symtb.model.model import Model, check, load

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "MarkedProof",
    "Model",
    "OutOfBudget",
    "OutOfScope",
    "SymtbError",
    "Verdict",
    "check",
    "load",
]

# Loaded on first use, so that `symtb --help` does not wait for SymPy.
_HOMES = {
    "MarkedProof": "claims.marks",
    "Model": "model.model",
    "load": "model.model",
    "check": "model.model",
    "Verdict": "kernel.verdict",
}
_MODULES = ("plot", "testing")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"symtb.{name}")
    if name in _HOMES:
        return getattr(import_module(f"symtb.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'symtb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_MODULES]
