"""An SBML model's reactions and rules, as differential equations.

A species means here what it means in SBML's formulas: a concentration, unless it has only substance units
or, before level 3, its compartment has no dimensions. Whatever reactions or a rate rule change is a state,
whatever an assignment rule gives is a definition, and the rest are parameters.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import sympy as sp

from symtb.errors import InputError
from symtb.system.arithmetic import Arithmetic, Parsed
from symtb.system.definitions import resolve
from symtb.system.foreign import Draft, free_name
from symtb.system.guards import refusals
from symtb.system.sbml.mathml import Math, number
from symtb.system.source import Source


class Translation:
    def __init__(self, model: Any, origin: str) -> None:
        self.model, self.draft = model, Draft(origin)
        self.functions = {function.getId(): function for function in model.getListOfFunctionDefinitions()}
        self.reactions = list(model.getListOfReactions())
        self.names: dict[str, str] = {}  # identifier -> name
        self.elements: dict[str, Any] = {}  # this and all below are by name
        self._name_everything()
        self.local_names = self._name_locals()
        self.time = free_name("t", self.elements)
        rules = [rule for rule in model.getListOfRules() if rule.isSetMath()]
        self.assignments = self._by_target([rule for rule in rules if rule.isAssignment()])
        self.rate_rules = self._by_target([rule for rule in rules if rule.isRate()])
        self.starts = self._by_target([a for a in model.getListOfInitialAssignments() if a.isSetMath()])
        self.roles: dict[str, list[tuple[str, Any, int]]] = {}  # a species' reactions, references and signs
        for reaction in self.reactions:
            for reference, sign in _references(reaction):
                species = self._named(reference.getSpecies(), reference, "species")
                if not self.elements[species].getBoundaryCondition():
                    self.roles.setdefault(species, []).append((self.names[reaction.getId()], reference, sign))
        self._formulas: dict[tuple[str, str], Parsed | None] = {}

    def _name_everything(self) -> None:
        model = self.model
        references = [r for reaction in self.reactions for r, _ in _references(reaction) if r.isSetId()]
        lists = (model.getListOfSpecies(), model.getListOfCompartments(), model.getListOfParameters())
        for element in (*(e for found in lists for e in found), *references, *self.reactions):
            if element.getId() in self.names or not element.getId():
                raise self._error(f'the identifier "{element.getId()}" is missing or used twice.', element)
            self.names[element.getId()] = name = free_name(element.getId(), self.elements)
            self.elements[name] = element

    def _name_locals(self) -> dict[str, dict[str, str]]:
        """A reaction's own parameter keeps its name if nothing else has it."""
        own = {r.getId(): list(r.getKineticLaw().getListOfParameters()) for r in self.reactions}
        everyone = [parameter.getId() for parameters in own.values() for parameter in parameters]
        found: dict[str, dict[str, str]] = {}
        for reaction, parameters in own.items():
            for parameter in parameters:
                short = parameter.getId()
                unique = everyone.count(short) == 1 and short not in self.elements
                name = free_name(short if unique else f"{short}_{reaction}", self.elements)
                found.setdefault(self.names[reaction], {})[short] = name
                self.elements[name] = parameter
        return found

    def _error(self, cause: str, element: Any) -> InputError:
        return InputError(cause, self.draft.place(element.getLine()))

    def _named(self, identifier: str, user: Any, kind: str = "") -> str:
        name = self.names.get(identifier)
        if name is None or (kind and self._kind(name) != kind):
            raise self._error(
                f"{identifier} is not {f'a {kind}' if kind else 'declared'} in this model.", user
            )
        return name

    def _kind(self, name: str) -> str:
        return str(self.elements[name].getElementName())

    def _by_target(self, rules: list[Any]) -> dict[str, Any]:
        found = {}
        for rule in rules:
            name = self._named(rule.getSymbol() if hasattr(rule, "getSymbol") else rule.getVariable(), rule)
            if name in found:
                raise self._error(f"{name} has two rules. Keep one.", rule)
            found[name] = rule
        return found

    def _formula(self, what: str, name: str, element: Any, build: Callable[[Math], sp.Expr]) -> Parsed:
        """Built once. `what` and `name` say which formula this is."""
        key = (what, name)
        if key not in self._formulas:
            self._formulas[key] = None
            names: Mapping[str, str] = {**self.names, **self.local_names.get(name, {})}
            math = Math(Arithmetic(), names, self.time, self.functions, self._rate)
            with refusals(f"{what} {name}", self.draft.place(element.getLine())):
                self._formulas[key] = math.do.finish(build(math))
        if (parsed := self._formulas[key]) is None:
            raise self._error(f"{what} {name} depends on itself.", element)
        return parsed

    def _stated(self, what: str, name: str, rule: Any) -> Parsed:
        return self._formula(what, name, rule, lambda math: math.number(rule.getMath()))

    def _definition(self, name: str) -> Parsed | None:
        if name in self.assignments:
            return self._stated("the rule for", name, self.assignments[name])
        if name in self.elements and self._kind(name) == "reaction":
            return self._stated("the kinetic law of", name, self.elements[name].getKineticLaw())
        return None

    def _volume(self, name: str) -> str | None:
        """The compartment that a species is a concentration in."""
        species = self.elements[name]
        if self._kind(name) != "species" or species.getHasOnlySubstanceUnits():
            return None
        return self._compartment(species)

    def _compartment(self, species: Any) -> str | None:
        name = self._named(species.getCompartment(), species, "compartment")
        is_point = self.elements[name].getSpatialDimensionsAsDouble() == 0
        return None if is_point and species.getLevel() < 3 else name  # level 3 gives a point a size

    def _is_state(self, name: str) -> bool:
        if name in self.assignments:
            return False
        if name in self.rate_rules or name in self.roles:
            return True
        volume = self._volume(name)
        return volume is not None and self._rate(volume).expr != 0

    def _rate(self, name: str) -> Parsed:
        """The time derivative of anything that has a name."""
        if name == self.time:
            return Parsed(sp.S.One)
        if name in self.rate_rules:
            return self._stated("the rate rule for", name, self.rate_rules[name])
        build = self._chain_rule if self._definition(name) else self._balance
        return self._formula("the rate of change of", name, self.elements[name], partial(build, name))

    def _chain_rule(self, name: str, math: Math) -> sp.Expr:
        do, definition = math.do, self._definition(name)
        assert definition is not None
        moving = [used for used in definition.names if self._rate(used).expr != 0]
        value = do.include(definition) if moving else sp.S.Zero
        return do.add(do.rebuild(value.diff(sp.Symbol(x))) * do.include(self._rate(x)) for x in moving)

    def _balance(self, name: str, math: Math) -> sp.Expr:
        """What reactions add to a species, less what a growing compartment dilutes."""
        do, volume, terms = math.do, self._volume(name), []
        for reaction, reference, sign in self.roles.get(name, ()):
            species, law = self.elements[name], self._definition(reaction)
            assert law is not None
            factors = [sp.Integer(sign), self._stoichiometry(reference, math), do.include(law)]
            if conversion := species.getConversionFactor() or self.model.getConversionFactor():
                factors.append(do.name(self._named(conversion, species, "parameter")))
            terms.append(factors)
        if volume is not None:
            if (growth := self._rate(volume)).expr != 0:
                terms.append([-do.name(name), do.include(growth)])
            terms = [[*factors, do.reciprocal(do.name(volume))] for factors in terms]
        return do.add(map(do.multiply, terms))

    def _stoichiometry(self, reference: Any, math: Math) -> sp.Expr:
        if reference.isSetStoichiometryMath() and reference.getStoichiometryMath().isSetMath():
            return math.number(reference.getStoichiometryMath().getMath())
        name = self.names.get(reference.getId())
        if name in self.assignments or name in self.rate_rules or name in self.starts:
            return math.do.name(name)
        if reference.getLevel() == 3 and not reference.isSetStoichiometry():
            self.draft.warn(
                f"the stoichiometry of {reference.getSpecies()} is not given, so it is 1.",
                reference.getLine(),
            )
            return sp.S.One
        return number(reference.getStoichiometry()) / reference.getDenominator()

    def _declared(self, name: str) -> Parsed | None:
        """The value at time 0 in terms of other names, if the file gives one."""
        if name in self.starts:
            return self._stated("the initial assignment of", name, self.starts[name])
        element, kind = self.elements[name], self._kind(name)
        if kind == "species":
            is_set = element.isSetInitialAmount() or element.isSetInitialConcentration()
            build = partial(self._initial_species, name)
            return self._formula("the initial value of", name, element, build) if is_set else None
        if kind == "compartment" and not element.isSetSize():
            if element.getSpatialDimensionsAsDouble() != 0:
                self.draft.warn(f"the size of {name} is not given, so it is 1.", element.getLine())
            return Parsed(sp.S.One)
        attribute = {"compartment": "Size", "speciesReference": "Stoichiometry"}.get(kind, "Value")
        if not getattr(element, f"isSet{attribute}")():
            return None
        return self._formula(
            "the value of", name, element, lambda _: number(getattr(element, f"get{attribute}")())
        )

    def _initial_species(self, name: str, math: Math) -> sp.Expr:
        do, species = math.do, self.elements[name]
        if species.isSetInitialAmount():
            amount, volume = number(species.getInitialAmount()), self._volume(name)
            return amount * do.reciprocal(do.name(volume)) if volume else amount
        concentration, compartment = number(species.getInitialConcentration()), self._compartment(species)
        return (
            concentration * do.name(compartment) if compartment and not self._volume(name) else concentration
        )

    def _at_start(self, name: str, kept: Callable[[str], bool]) -> Parsed | None:
        """The value at time 0, in terms of the names that are `kept`; None if one on the way has no value."""
        written: dict[sp.Symbol, Parsed] = {sp.Symbol(self.time): Parsed(sp.S.Zero)}
        pending = [name]
        while pending:
            if sp.Symbol(current := pending.pop()) not in written:
                if (value := self._definition(current) or self._declared(current)) is None:
                    return None
                written[sp.Symbol(current)] = value
                pending += [used for used in value.names if not kept(used)]
        place = self.draft.place(self.elements[name].getLine())
        return resolve(written, lambda _: place)[sp.Symbol(name)]

    def _constant(self, name: str) -> Iterator[tuple[str, Any]]:
        """The table and the entry for something that never changes."""
        declared = self._declared(name)
        if declared is None:
            return  # a parameter without a value
        if name in self.starts and declared.names:
            value = self._at_start(name, self._is_constant)
            if value is None:
                raise self._error(f"{name} starts from something that has no value.", self.starts[name])
            yield "definitions", value
        elif (value := self._at_start(name, lambda _: False)) is not None:
            is_unit = self._kind(name) == "compartment" and value.expr == 1
            is_number = is_unit or self._kind(name) == "speciesReference"
            yield ("definitions", value) if is_number else ("parameters", value.expr)

    def _is_constant(self, name: str) -> bool:
        return name != self.time and self._definition(name) is None and not self._is_state(name)

    def source(self) -> Source:
        draft, optional = self.draft, []
        for name, element in self.elements.items():
            line = element.getLine()
            if (label := element.getName().strip()) not in ("", name):
                draft.put("labels", name, label, line)
            if name in self.assignments:
                draft.put("definitions", name, self._definition(name), self.assignments[name].getLine())
            elif self._is_state(name):
                draft.put("equations", name, self._rate(name), line)
                if (start := self._at_start(name, self._is_constant)) is not None:
                    draft.put("initial", name, start, line)
            elif self._kind(name) in ("reaction", "speciesReference"):
                optional.append(name)
            else:
                for table, entry in self._constant(name):
                    draft.put(table, name, entry, line)
        used = {used for parsed in self._formulas.values() if parsed for used in parsed.names}
        for name in optional:
            if name in used:
                value = self._definition(name) or next(self._constant(name), ("", Parsed(sp.S.One)))[1]
                draft.put("definitions", name, value, self.elements[name].getLine())
        for constraint in self.model.getListOfConstraints():
            draft.warn(
                "this constraint does not change the dynamics, and is not checked.", constraint.getLine()
            )
        return draft.source(self.model.getName() or self.model.getId(), self.time)


def _references(reaction: Any) -> list[tuple[Any, int]]:
    return [(r, -1) for r in reaction.getListOfReactants()] + [(r, 1) for r in reaction.getListOfProducts()]
