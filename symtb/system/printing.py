"""SymPy expressions and conditions as text in symtb's own grammar."""

from decimal import Decimal
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from symtb.system.functions import NAME_OF


def to_text(value: Any) -> str:
    """Text that parses back to `value`."""
    return str(_Printer().doprint(value)).replace("**", "^")


def decimal_text(number: sp.Expr) -> str | None:
    """The decimal that is exactly `number`, if there is one."""
    if not number.is_Rational or 10 ** (places := number.q.bit_length()) % number.q:
        return None
    if number.q == 1 and abs(number.p) < 10**15:
        return str(number.p)
    digits = str(number.p * 10**places // number.q) if places < 1000 else ""
    short = digits.rstrip("0")
    return str(Decimal(f"{short}e{len(digits) - len(short) - places}")).lower() if digits else None


class _Printer(StrPrinter):
    def _print_Pi(self, value: Any) -> str:
        return "pi()"

    def _print_Exp1(self, value: Any) -> str:
        return "exp(1)"

    def _print_Function(self, value: Any) -> str:
        return f"{NAME_OF.get(value.func, value.func.__name__)}({self.stringify(value.args, ', ')})"

    _print_Max = _print_Min = _print_Function

    def _print_gamma(self, value: Any) -> str:
        return f"factorial({self._print(value.args[0] - 1)})"

    def _print_Piecewise(self, value: Any) -> str:
        parts = [part for pair in value.args for part in pair if part is not sp.true]
        return f"piecewise({self.stringify(parts, ', ')})"

    def _print_Relational(self, value: Any) -> str:
        return f"{self._print(value.lhs)} {value.rel_op} {self._print(value.rhs)}"

    def _print_BooleanTrue(self, value: Any) -> str:
        return "0 == 0"

    def _print_BooleanFalse(self, value: Any) -> str:
        return "0 != 0"

    def _print_And(self, value: Any) -> str:
        return " and ".join(map(self._clause, value.args))

    def _print_Or(self, value: Any) -> str:
        return " or ".join(map(self._clause, value.args))

    def _print_Not(self, value: Any) -> str:
        return f"not {self._clause(value.args[0])}"

    def _print_BooleanFunction(self, value: Any) -> str:
        return str(self._print(value.to_nnf(simplify=False)))

    _print_ITE = _print_Xor = _print_Implies = _print_Equivalent = _print_BooleanFunction

    def _clause(self, value: Any) -> str:
        bare = value.is_Relational or value.is_Atom or isinstance(value, sp.Not)
        return str(self._print(value)) if bare else f"({self._print(value)})"
