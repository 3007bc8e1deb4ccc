import flint
import pytest

from symtb import workers
from symtb.algebra import slow_calls
from symtb.algebra.polynomials import factorise, resultant
from symtb.algebra.roots import real_roots
from symtb.budget import time_limit
from symtb.errors import OutOfBudget


def test_a_worker_gives_the_same_answers(monkeypatch):
    for bound in ("_LARGE_DEGREE", "_LARGE_FACTORED_TERMS", "_LARGE_RESULTANT"):
        monkeypatch.setattr(slow_calls, bound, 0)
    calls, call = [], workers.call
    monkeypatch.setattr(workers, "call", lambda *a, **k: calls.append(a) or call(*a, **k))
    x, y = flint.fmpq_mpoly_ctx.get(("x", 2), "lex").gens()
    with time_limit(600, "the algebra"):
        assert factorise((x - y) ** 2 * (x * y + 1) / 3) == (flint.fmpq(1, 3), [(x - y, 2), (x * y + 1, 1)])
        assert resultant(x**2 - y, x - y / 2, 0) == y**2 / 4 - y
        low, zero, high = real_roots(flint.fmpq_poly([0, -2, 0, -1, 0, 1]), 200)  # x (x^2 - 2) (x^2 + 1)
    with flint.ctx.workprec(400):
        root = flint.arb(2).sqrt()
        assert high.contains(root) and low.contains(-root) and zero == 0 and high.rad() < 1e-55
    assert len(calls) == 3


def test_a_limit_ends_a_call_that_would_take_minutes():
    x = flint.fmpq_poly([0, 1])
    with pytest.raises(OutOfBudget, match="isolating took"), time_limit(0.5, "isolating"):
        real_roots(x**700 - 2 * (100 * x - 1) ** 2, 128)  # two roots differ by about 1e-700
