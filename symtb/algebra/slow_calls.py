"""FLINT's slowest calls. No time limit reaches into one, so under a limit a large one goes to a worker.

FLINT's polynomials do not pickle, and travel as their numbers.
"""

from typing import Any

import flint

from symtb.budget import is_limited

_LARGE_DEGREE = 150  # in one variable
_LARGE_FACTORED_TERMS = 5_000
_LARGE_RESULTANT = 1_000_000  # a bound on its terms
_ENDLESS_SECONDS = 1e6  # the open limit ends the wait

_Packed = tuple[int, dict[tuple[int, ...], Any]]  # the number of variables, and the terms


def factor(poly: Any) -> tuple[Any, list[tuple[Any, int]]]:
    is_small = len(poly) <= _LARGE_FACTORED_TERMS and (poly.total_degree() <= _LARGE_DEGREE or len(poly) < 3)
    if is_small or not is_limited():
        return poly.factor()
    content, factors = _in_worker(_packed_factor, _pack(poly))
    return content, [(poly.context().from_dict(terms), power) for terms, power in factors]


def resultant(left: Any, right: Any, variable: int, most_terms: int) -> Any:
    if most_terms <= _LARGE_RESULTANT or not is_limited():
        return left.resultant(right, variable)
    return left.context().from_dict(_in_worker(_packed_resultant, _pack(left), _pack(right), variable))


def _in_worker(function: Any, *arguments: Any) -> Any:
    from symtb.workers import call

    return call(function, *arguments, seconds=_ENDLESS_SECONDS, what="the algebra")


def _pack(poly: Any) -> _Packed:
    return poly.context().nvars(), poly.to_dict()


def _unpack(packed: _Packed) -> Any:
    return flint.fmpq_mpoly_ctx.get(("x", packed[0]), "lex").from_dict(packed[1])


def _packed_factor(packed: _Packed) -> tuple[Any, list[tuple[Any, int]]]:
    content, factors = _unpack(packed).factor()
    return content, [(part.to_dict(), power) for part, power in factors]


def _packed_resultant(left: _Packed, right: _Packed, variable: int) -> Any:
    return _unpack(left).resultant(_unpack(right), variable).to_dict()
