"""Polynomials as text, such as "2*x^2*y - 3/4": the form that problems and certificates use."""

from collections.abc import Sequence

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx


def write_polynomial(polynomial: fmpq_mpoly, names: Sequence[str]) -> str:
    terms = []
    for powers, coefficient in polynomial.terms():
        parts = [name if k == 1 else f"{name}^{k}" for name, k in zip(names, powers, strict=False) if k]
        if abs(coefficient) != 1 or not parts:
            parts.insert(0, str(abs(coefficient)))
        terms.append("-" * (coefficient < 0) + "*".join(parts))
    return " + ".join(terms).replace("+ -", "- ") or "0"


def read_polynomial(text: str, names: Sequence[str], context: fmpq_mpoly_ctx) -> fmpq_mpoly:
    """The inverse of `write_polynomial`, for text that it wrote."""
    position = {name: i for i, name in enumerate(names)}
    terms = {}
    for term in text.replace(" - ", " + -").split(" + "):
        coefficient, powers = fmpq(-1 if term[0] == "-" else 1), [0] * len(names)
        for part in term.lstrip("-").split("*"):
            name, _, power = part.partition("^")
            if name in position:
                powers[position[name]] = int(power or 1)
            else:
                coefficient *= fmpq(name)
        terms[tuple(powers)] = coefficient
    return context.from_dict(terms)
