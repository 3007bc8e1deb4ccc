"""Build SymPy expressions within the limits, and remember what SymPy's own simplification forgets.

SymPy turns x/x into 1 and x - x into 0 as it builds them. A point where the text is undefined is no
equilibrium, so every reader builds through `Arithmetic`, which keeps each divisor and each name.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from symtb.system import limits
from symtb.system.functions import FUNCTIONS, NAME_OF
from symtb.system.guards import TOO_DEEP, TOO_HIGH, TOO_LONG, Measure, Refused, exact, measure
from symtb.system.spelling import quoted

Domain = tuple[sp.Expr, str]  # such as the argument of a root, and how it must compare with 0
_RESTRICTED: dict[str, Callable[[sp.Expr], Domain]] = {
    "log": lambda x: (x, ">"),
    "asin": lambda x: (1 - x**2, ">="),
    "acos": lambda x: (1 - x**2, ">="),
    "atanh": lambda x: (1 - x**2, ">"),
    "acosh": lambda x: (x - 1, ">="),
    "tan": lambda x: (sp.cos(x) ** 2, ">"),
}


@dataclass(frozen=True)
class Parsed:
    """An expression or a condition. It is defined where none of `denominators` is zero."""

    expr: Any
    denominators: tuple[sp.Expr, ...] = ()
    names: tuple[str, ...] = ()  # as written, in order of first appearance
    text: str = field(default="", compare=False)  # if it was read from symtb's own grammar

    @cached_property
    def domains(self) -> tuple[Domain, ...]:
        return _domains(self.expr)


class Arithmetic:
    """The operations of one expression. `finish` gives the result with what was recorded on the way."""

    def __init__(self, meanings: Mapping[sp.Symbol, Parsed] | None = None) -> None:
        self._meanings = meanings or {}  # names to write out
        self._names: dict[str, None] = {}
        self._divisors: dict[sp.Expr, None] = {}
        self._domains: list[Domain] = []
        self._steps = self._depth = 0
        self._measures: dict[sp.Basic, Measure] = {}

    def finish(self, value: Any) -> Parsed:
        self._keep_domains(value, 0)
        divisors = (divisor for divisor in self._divisors if divisor.free_symbols)
        return Parsed(self.checked(value), tuple(divisors), tuple(self._names))

    @contextmanager
    def step(self) -> Iterator[None]:
        """Count one operation of a reader, which is nested in those that are still open."""
        self._steps += 1
        self._depth += 1
        if self._depth > limits.NESTING:
            raise Refused(TOO_DEEP)
        if self._steps > limits.STEPS:
            raise Refused(f"has more than {limits.STEPS:,} operations when written out, which is the limit.")
        yield
        self._depth -= 1

    def as_number(self, value: Any) -> sp.Expr:
        """For formats in which a condition counts as 1 or 0."""
        return value if isinstance(value, sp.Expr) else self._cases([(sp.S.One, value), (sp.S.Zero, sp.true)])

    def as_condition(self, value: Any) -> Boolean:
        return self.compare(value, "!=", sp.S.Zero) if isinstance(value, sp.Expr) else value

    def name(self, name: str, divisors: bool = True) -> Any:
        symbol = sp.Symbol(name)
        if symbol in self._meanings:
            meaning = self._meanings[symbol]
            return self.include(meaning if divisors else Parsed(sp.S.Zero, (), meaning.names))
        self._names[name] = None
        return symbol

    def include(self, parsed: Parsed) -> Any:
        """Use a finished expression as a part of this one."""
        self._names.update(dict.fromkeys(parsed.names))
        self._divisors.update(dict.fromkeys(parsed.denominators))
        self._domains += parsed.domains
        return parsed.expr

    def add(self, terms: Iterable[sp.Expr]) -> sp.Expr:
        return self._combine(sp.Add, terms)

    def multiply(self, factors: Iterable[sp.Expr]) -> sp.Expr:
        return self._combine(sp.Mul, factors)

    def _combine(self, operation: Any, parts: Iterable[sp.Expr]) -> sp.Expr:
        items = list(parts)
        while len(items) > 16:  # in groups, so that no number grows far past the limit unseen
            items = [self.checked(operation(*items[i : i + 16])) for i in range(0, len(items), 16)]
        return self.checked(operation(*items))

    def reciprocal(self, divisor: sp.Expr) -> sp.Expr:
        return self.power(divisor, sp.S.NegativeOne)

    def power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        constant = exponent.as_independent(*exponent.free_symbols, as_Add=True)[0]
        if base is sp.E or isinstance(base, sp.exp):
            return self.call("exp", [base.as_base_exp()[1] * exponent])
        if abs(constant.evalf(5)) > limits.DEGREE:
            raise Refused(TOO_HIGH)
        if exponent.is_negative or (not exponent.is_number and exponent.could_extract_minus_sign()):
            self.divide_by(base)
        if not exponent.is_integer and base.free_symbols and exponent.is_number:
            self._domains.append((base, ">="))
        elif not (exponent.is_number or base.is_nonnegative):
            self._domains.append(_real_power(base, exponent))
        coefficient, rest = base.as_coeff_Mul()
        if exponent.is_Rational and abs(coefficient) != 1 and coefficient != 0:
            if max(abs(coefficient.p), coefficient.q).bit_length() * abs(exponent) > 8 * limits.DIGITS:
                raise Refused(TOO_LONG)
            if exponent.q > limits.DEGREE:  # SymPy would raise a composite number to the power exponent.p
                primes = sp.factorrat(abs(coefficient), limit=2**15).items()
                parts = [sp.Integer(prime) ** (count * exponent) for prime, count in primes]
                return self.multiply([*parts, (sp.sign(coefficient) * rest) ** exponent])
        return self.checked(base**exponent)

    def divide_by(self, divisor: sp.Expr) -> None:
        if divisor == 0:
            raise Refused("divides by zero.")
        if not divisor.is_number:
            self._divisors[divisor] = None

    def call(self, name: str, arguments: Sequence[sp.Expr]) -> sp.Expr:
        """A function of `functions.FUNCTIONS`."""
        function = FUNCTIONS[name]
        if len(arguments) not in function.counts:
            raise Refused(f"gives {name} {len(arguments)} arguments. Write {name}({function.usage}).")
        if name == "exp":  # SymPy turns exp(n*log(x)) into x^n
            products = (p for p in arguments[0].atoms(sp.Mul) if p.has(sp.log))
            if any(abs(p.as_coeff_Mul()[0]) > limits.DEGREE for p in products):
                raise Refused(TOO_HIGH)
        if name == "factorial" and arguments[0].is_number and abs(arguments[0]) > limits.DIGITS:
            raise Refused(TOO_LONG)
        if name in _RESTRICTED and arguments[0].free_symbols:
            self._domains.append(_RESTRICTED[name](arguments[0]))
        return self.checked(function.build(self, *arguments))

    def compare(self, left: sp.Expr, operator: str, right: sp.Expr) -> Boolean:
        try:
            return self.checked(sp.Rel(left, right, operator))
        except TypeError:
            raise Refused("compares something that is not a real number.") from None

    def piecewise(self, cases: Sequence[tuple[Callable[[], Any], Callable[[], Any]]]) -> sp.Expr:
        """The first value whose condition holds, and undefined if none does.

        A divisor counts only where its case is the one taken.
        """
        pairs: list[tuple[sp.Expr, Boolean]] = []
        if len(cases) > limits.CASES:
            raise Refused(f"has a piecewise of more than {limits.CASES} cases, which is the limit.")
        for value, condition in cases:
            earlier = [c for _, c in pairs]
            holds = self._only_where(earlier, sp.true, condition)
            if holds is not sp.false:
                pairs.append((self._only_where(earlier, holds, value), holds))
            if holds is sp.true:
                return self._cases(pairs)
        if not pairs:
            raise Refused("has a piecewise in which no condition can hold.")
        self.divide_by(self._cases([(sp.S.One, sp.Or(*(c for _, c in pairs))), (sp.S.Zero, sp.true)]))
        return self._cases([*pairs[:-1], (pairs[-1][0], sp.true)])

    def _only_where(self, failing: list[Boolean], holding: Boolean, build: Callable[[], Any]) -> Any:
        outer, self._divisors, domains = self._divisors, {}, len(self._domains)
        value = build()
        self._keep_domains(value, domains)
        for divisor in self._divisors:
            cases = [*((sp.S.One, c) for c in failing), (divisor, holding), (sp.S.One, sp.true)]
            outer[self._cases(cases) if failing or holding is not sp.true else divisor] = None
        self._divisors = outer
        return value

    def _cases(self, pairs: Sequence[tuple[sp.Expr, Boolean]]) -> sp.Expr:
        for _, condition in pairs:
            if len(condition.atoms(sp.Piecewise)) > 6:  # SymPy multiplies their cases out
                raise Refused("has more than 6 piecewise terms inside one condition, which is the limit.")
        return self.checked(sp.Piecewise(*pairs))

    def _keep_domains(self, value: Any, start: int) -> None:
        """sqrt(x)^2 becomes x. What cancels so leaves a divisor that is zero outside its domain."""
        if self._domains[start:]:
            kept = _domains(value)
            for argument, sign in dict.fromkeys(self._domains[start:]):
                if not _among((argument, sign), kept):
                    inside = self.compare(argument, sign, sp.S.Zero)
                    self.divide_by(self._cases([(sp.S.One, inside), (sp.S.Zero, sp.true)]))
            del self._domains[start:]

    def rebuild(self, value: Any) -> Any:
        """A SymPy object made anew: plain symbols, exact numbers, and the meanings written out."""
        if value.is_Symbol:
            return self.name(value.name)
        if value.is_Float:
            is_double = value._prec <= 53 and 1e-300 < abs(value) < 1e300
            return exact(repr(float(value)) if is_double else str(value))
        if value.is_Rational or value in (sp.pi, sp.E, sp.true, sp.false):
            return self.checked(value)
        if isinstance(value, sp.Piecewise):
            return self.piecewise([(self._later(v), self._later(c)) for v, c in value.args])
        if isinstance(value, sp.Heaviside):
            x, middle = (self.rebuild(part) for part in value.args)
            return self._cases([(sp.S.Zero, x < 0), (sp.S.One, x > 0), (middle, sp.true)])
        parts = [self.rebuild(part) for part in value.args if isinstance(part, sp.Expr | Boolean)]
        if value.is_Add or value.is_Mul:
            return self._combine(sp.Add if value.is_Add else sp.Mul, parts)
        if value.is_Pow:
            return self.power(*parts)
        if value.is_Relational:
            return self.compare(parts[0], value.rel_op, parts[1])
        if isinstance(value, sp.And | sp.Or | sp.Not | sp.ITE | sp.Xor | sp.Implies | sp.Equivalent):
            return self.checked(value.func(*parts))
        if isinstance(value, sp.gamma):
            return self.call("factorial", [parts[0] - 1])
        if value.func in NAME_OF:
            return self.call(NAME_OF[value.func], parts)
        raise Refused(f"holds {quoted(value)}, which is not a real number or a function that symtb knows.")

    def _later(self, value: Any) -> Callable[[], Any]:
        return lambda: self.rebuild(value)

    def checked(self, value: Any) -> Any:
        measure(value, self._measures)
        return value


def _real_power(base: sp.Expr, exponent: sp.Expr) -> Domain:
    """The base is not negative, or the exponent is a whole number."""
    size = -exponent if exponent.could_extract_minus_sign() else exponent
    return sp.Max(base, sp.floor(size) - size, evaluate=False), ">="


def _domains(value: Any) -> tuple[Domain, ...]:
    roots = [(p.base, ">=") for p in value.atoms(sp.Pow) if p.exp.is_number and not p.exp.is_integer]
    roots += [
        _real_power(*p.args) for p in value.atoms(sp.Pow) if not (p.exp.is_number or p.base.is_nonnegative)
    ]
    calls = [(NAME_OF.get(call.func), call.args[0]) for call in value.atoms(sp.Function)]
    found = roots + [_RESTRICTED[name](x) for name, x in calls if name in _RESTRICTED]
    return tuple(sorted((pair for pair in found if not pair[0].is_number), key=sp.default_sort_key))


def _among(domain: Domain, kept: tuple[Domain, ...]) -> bool:
    """SymPy moves a positive number out of a root."""
    if domain in kept:
        return True
    ratios = (domain[0] / other for other, sign in kept if sign in (">", domain[1]))
    return any(ratio.is_number and ratio.is_positive for ratio in ratios)


def write_out(parsed: Parsed, meanings: Mapping[sp.Symbol, Parsed]) -> Parsed:
    """`parsed` with each name of `meanings` replaced, keeping the divisors of both."""
    if not any(sp.Symbol(name) in meanings for name in parsed.names):
        return parsed
    arithmetic = Arithmetic(meanings)
    present = parsed.expr.free_symbols
    for name in parsed.names:  # in their order; a definition that cancelled still has its divisors
        arithmetic.name(name, divisors=sp.Symbol(name) not in present)
    value = arithmetic.rebuild(parsed.expr)
    for divisor in parsed.denominators:
        arithmetic.divide_by(arithmetic.rebuild(divisor))
    return arithmetic.finish(value)
