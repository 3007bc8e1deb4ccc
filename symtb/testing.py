"""Run a model's claims as pytest cases. In a test file:

from symtb.testing import claim_tests

test_claims = claim_tests("model.toml")
"""

import os
from collections.abc import Callable

from symtb.catalog import find
from symtb.claims.claim import Claim, read_claims
from symtb.claims.verify import verify
from symtb.errors import InputError
from symtb.model.model import Model
from symtb.system.system import System

__all__ = ["claim_tests"]


def claim_tests(*models: Model | str | os.PathLike[str], budget: float = 60.0) -> Callable[..., None]:
    """A test function with one case for each claim, which passes if the verdict is the expected one.

    Each model is a Model, a file or a built-in name. `budget` is the seconds for each check.
    """
    import pytest

    systems = [model.system if isinstance(model, Model) else find(model) for model in models]
    for system in systems:
        if not system.claims:
            raise InputError(
                "there are no claims to test. Start each with the line [[claims]].", system.origin
            )
    if not systems:
        raise InputError("claim_tests needs a model: a file, a built-in name or a Model.")
    cases = [pytest.param(system, claim, id=claim.id) for system in systems for claim in read_claims(system)]

    @pytest.mark.parametrize(("system", "claim"), cases)
    def test_claim(system: System, claim: Claim) -> None:
        (outcome,) = verify([system], resolve=find, budget=budget, only=lambda other: other.id == claim.id)
        if not outcome.as_expected:
            pytest.fail(f"{claim.statement}\n{outcome!r}", pytrace=False)

    return test_claim
