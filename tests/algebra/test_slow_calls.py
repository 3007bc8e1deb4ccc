import flint

from symtb import workers
from symtb.algebra import slow_calls
from symtb.algebra.polynomials import factorise, resultant
from symtb.budget import time_limit


def test_a_worker_gives_the_same_answers(monkeypatch):
    for bound in ("_LARGE_DEGREE", "_LARGE_FACTORED_TERMS", "_LARGE_RESULTANT"):
        monkeypatch.setattr(slow_calls, bound, 0)
    calls, call = [], workers.call
    monkeypatch.setattr(workers, "call", lambda *a, **k: calls.append(a) or call(*a, **k))
    x, y = flint.fmpq_mpoly_ctx.get(("x", 2), "lex").gens()
    with time_limit(600, "the algebra"):
        assert factorise((x - y) ** 2 * (x * y + 1) / 3) == (flint.fmpq(1, 3), [(x - y, 2), (x * y + 1, 1)])
        assert resultant(x**2 - y, x - y / 2, 0) == y**2 / 4 - y
    assert len(calls) == 2
