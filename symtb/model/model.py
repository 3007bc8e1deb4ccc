"""The public Model. Each method hands its system to one function of a lower layer.

Layers that load NumPy, SciPy or a solver are imported where they are used, to keep start-up short.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import sympy as sp

from symtb import catalog
from symtb.analysis.conservation import conservation_laws
from symtb.analysis.equilibria import Equilibria, equilibria
from symtb.analysis.hopf import HopfCondition, hopf_conditions
from symtb.analysis.invariance import Invariance
from symtb.analysis.thresholds import Thresholds, thresholds
from symtb.display import Displayed
from symtb.files import write_whole
from symtb.system.build import build_system
from symtb.system.dropping import with_terms
from symtb.system.edit import with_infected, with_values
from symtb.system.system import Frozen, System
from symtb.system.write import to_toml

if TYPE_CHECKING:
    from symtb.analysis.bifurcations.scan import Bifurcations
    from symtb.analysis.direction import Direction
    from symtb.analysis.points import Points
    from symtb.analysis.reproduction.result import Reproduction
    from symtb.claims.marks import MarkedProof
    from symtb.claims.survey import Result
    from symtb.claims.verify import Outcome
    from symtb.kernel.verdict import Verdict
    from symtb.methods.bounds import Bounds
    from symtb.methods.convergence import GlobalResult
    from symtb.model.report import Report
    from symtb.numeric.functions import Function
    from symtb.numeric.network import Patches
    from symtb.numeric.simulate import Trajectory
    from symtb.numeric.sweep import Sweep

Path = str | os.PathLike[str]


class Model(Displayed):
    """An ODE model. It never changes: `with_values` gives a new one.

        Model({"x": "r*x*(1 - x/K)"}, parameters={"r": 1, "K": 10})

    `equations` maps each state to its time derivative, as text or SymPy expressions. The keywords are the
    keys of a model file.
    """

    __slots__ = ("_system",)
    _system: System

    def __init__(self, equations: Mapping[Any, Any] | System, **keys: Any) -> None:
        system = equations if isinstance(equations, System) else build_system(equations, **keys)
        object.__setattr__(self, "_system", system)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("a Model cannot change. Use with_values to get a new one.")

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self._system,)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._system == other._system

    def __hash__(self) -> int:
        return hash(self._system)

    def _rows(self) -> list[tuple[str, Any]]:
        title = [(self.name, None)] if self.name else []
        return [*title, *((f"d{x}/dt", rate) for x, rate in self.equations.items())]

    @property
    def system(self) -> System:
        """The equations as the plain value that symtb's own layers work on. Its fields are not public."""
        return self._system

    @property
    def name(self) -> str:
        return self._system.name

    @property
    def equations(self) -> Mapping[sp.Symbol, sp.Expr]:
        return self._system.equations

    @property
    def states(self) -> tuple[sp.Symbol, ...]:
        return self._system.states

    @property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        return self._system.parameters

    @property
    def symbols(self) -> Mapping[str, sp.Symbol]:
        """The states and parameters by name. Results are written in these."""
        return Frozen({x.name: x for x in (*self.states, *self.parameters)})

    @property
    def values(self) -> Mapping[sp.Symbol, sp.Expr]:
        """The parameters' exact values, as far as they are given."""
        return self._system.values

    def with_values(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> Model:
        """The model with other values of parameters, or other initial values of states.

        The value 0 for a positive parameter gives the model without its terms.
        """
        return Model(with_values(self._system, {**(values or {}), **named}))

    @property
    def jacobian(self) -> sp.ImmutableMatrix:
        return self._system.jacobian

    @property
    def conservation_laws(self) -> tuple[sp.Expr, ...]:
        """Linear forms in the states that every solution keeps constant."""
        return conservation_laws(self._system)

    @property
    def equilibria(self) -> Equilibria:
        """Every branch of equilibria by name, with the parameters symbolic."""
        return equilibria(self._system)

    @property
    def thresholds(self) -> Thresholds:
        """The parameter values at which branches cross."""
        return thresholds(self._system)

    @property
    def invariance(self) -> Invariance:
        """The flow across each face of the feasible region."""
        from symtb.methods.invariance import invariance

        return invariance(self._system)

    @property
    def hopf_conditions(self) -> tuple[HopfCondition, ...]:
        return hopf_conditions(self._system)

    @property
    def r0(self) -> Reproduction:
        """The basic reproduction number, from the next-generation matrix."""
        from symtb.numeric.reproduction import reproduction_at

        return reproduction_at(self._system)

    @property
    def direction(self) -> Direction:
        """Whether the bifurcation at R0 = 1 is forward or backward."""
        from symtb.analysis.direction import bifurcation_direction

        return bifurcation_direction(self._system)

    @property
    def bounds(self) -> Bounds:
        """An invariant region, and bounds on totals of the states."""
        from symtb.methods.bounds import bounds

        return bounds(self._system)

    @property
    def global_stability(self) -> tuple[GlobalResult, ...]:
        """What a Dulac function or a linear Lyapunov function proves."""
        from symtb.methods.convergence import global_stability

        return global_stability(self._system)

    def points(self, values: Mapping[Any, Any] | None = None, /, **named: Any) -> Points:
        """All real equilibria as numbers, at the model's values or these."""
        from symtb.numeric.equilibria import equilibria_at

        return equilibria_at(self.with_values(values, **named).system)

    def bifurcations(self, parameter: str | sp.Symbol, low: Any, high: Any) -> Bifurcations:
        """Every fold, crossing and Hopf point as one parameter runs over a range."""
        from symtb.analysis.bifurcations.scan import bifurcations

        return bifurcations(self._system, parameter, low, high)

    def prove(
        self, statement: str, fixed: Mapping[Any, Any] | None = None, *, budget: float = 60.0
    ) -> Verdict:
        """Decide a statement for all allowed values of the parameters that are not `fixed`."""
        from symtb.claims.prove import prove

        return prove(self._system, statement, fixed=fixed, budget=budget)

    def check_proof(
        self, statement: str, proof: str, fixed: Mapping[Any, Any] | None = None, *, budget: float = 60.0
    ) -> MarkedProof:
        """Mark a written proof of a statement: each line follows by one move, is false, or is a gap.

        The statement may be the id of a claim in the model's file.
        `budget` is in seconds. Raises InputError, with the line, if the text is malformed.

        >>> model = Model({"x": "x*(r - x)"})
        >>> model.check_proof("x > 0 => stable", "x == r\\njacobian(x, x) < 0").accepted
        True
        """
        from symtb.claims.prove import check_proof

        return check_proof(self._system, statement, proof, fixed=fixed, budget=budget, resolve=catalog.find)

    def verify(self, *, budget: float = 60.0) -> tuple[Outcome, ...]:
        """Decide the claims that the model's file carries."""
        from symtb.claims.verify import verify

        return verify([self._system], resolve=catalog.find, budget=budget)

    def check_answer(self, target: str, formula: Any) -> Verdict:
        """Compare a formula with the derived one. `target` is a threshold, "R0", or BRANCH.STATE."""
        from symtb.claims.answers import check_answer

        return check_answer(self._system, target, formula)

    def lambdify(self, result: Any) -> Function:
        """A result or an expression as a function of NumPy arrays, by name."""
        from symtb.numeric.functions import lambdify

        return lambdify(self._system, result)

    def sweep(
        self,
        grids: Mapping[Any, Any] | None = None,
        /,
        *,
        branches: Iterable[str] | str | None = None,
        **named: Any,
    ) -> Sweep:
        """Equilibria, feasibility and stability over arrays of parameter values, which broadcast."""
        from symtb.numeric.sweep import sweep

        arrays = {**(grids or {}), **named}
        return sweep(with_terms(self._system, arrays), arrays, branches)

    def simulate(self, until: Any, points: int = 201, initial: Mapping[Any, Any] | None = None) -> Trajectory:
        from symtb.numeric.simulate import simulate

        return simulate(self._system, until, points, initial)

    def patches(self, **options: Any) -> Patches:
        """Copies of the model on the network that its [network] table and the options describe."""
        from symtb.numeric.network import patches

        return patches(self._system, **options)

    def theorems(self, *, budget: float = 30.0) -> tuple[Result, ...]:
        """The theorems that papers state, each with a `topic`, `statement`, hypothesis `when` and `verdict`.

        A topic on which nothing was proved has one `unknown`. `budget` is the seconds for each topic.

        >>> model = Model({"I": "beta*I*(1 - I) - g*I"}, infected=["I"], region=["0 <= I <= 1"])
        >>> [found.when for found in model.theorems() if found.topic.endswith("global")]
        ['R0 <= 1', 'R0 > 1']
        """
        from symtb.claims.prove import seconds
        from symtb.claims.survey import survey

        return survey(self._system, seconds(budget))

    def report(self, *, claims: bool = False, theorems: bool = False, budget: float | None = None) -> Report:
        """The whole analysis. It displays as a document, and `.write(path)` saves it.

        With `claims`, the file's claims are decided and stated as theorems. With `theorems`, so are the
        standard ones. `budget` is the seconds for each step.
        """
        from symtb.model.gather import gather

        outcomes = self.verify(budget=budget or 60.0) if claims else ()
        return gather(self._system, budget=budget, outcomes=outcomes, theorems=theorems)

    def save(self, path: Path) -> None:
        """Write the model file."""
        write_whole(path, to_toml(self._system.whole or self._system))


def load(name: Path, *, infected: Iterable[str] | str | None = None) -> Model:
    """A built-in model by name, or the model in a .toml, .ode or SBML file."""
    system = catalog.find(name)
    return Model(system if infected is None else with_infected(system, infected, "infected"))


def check(certificate: Path | Mapping[str, Any], *, model: Model | None = None) -> Verdict:
    """Check a certificate, given as a file or as its JSON data, in exact arithmetic.

    With a `model`, it is valid only if it holds the same equations and assumptions.
    """
    from symtb.claims.check import check_certificate

    return check_certificate(certificate, model=None if model is None else model.system)
