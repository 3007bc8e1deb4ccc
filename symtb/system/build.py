"""Check a model's description and make the System. Every reader, and `Model(...)`, comes through here."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from symtb.errors import InputError
from symtb.system import limits
from symtb.system.arithmetic import Parsed, write_out
from symtb.system.definitions import resolve
from symtb.system.dropping import without_zero_terms
from symtb.system.grammar import parse_condition, parse_expression, parse_number
from symtb.system.guards import last_resort, refusals
from symtb.system.printing import to_text
from symtb.system.source import FORMAT, KEYS, Source, one_of, symbol
from symtb.system.spelling import NAME, likely, quoted, typed
from symtb.system.sympy_input import describe
from symtb.system.system import Frozen, System, Table
from symtb.system.typos import slips
from symtb.system.values import check_assumptions, check_values

_T, *_PI = sp.symbols("t pi π")


def build_system(equations: Mapping[Any, Any], **keys: Any) -> System:
    """A system from equations, as text or SymPy expressions. The keywords are the keys of a model file."""
    given = {key: value for key, value in keys.items() if value is not None}
    with last_resort(""):
        return assemble(describe({"equations": equations, **given}))


def assemble(source: Source) -> System:
    _check_keys(source)
    return _Assembly(source).system()


def infected_states(names: Iterable[Any], states: Iterable[sp.Symbol], place: str) -> tuple[sp.Symbol, ...]:
    return tuple(dict.fromkeys(one_of(name, states, "a state", place) for name in names))


def _check_keys(source: Source) -> None:
    version = source.data.get("format", FORMAT)
    if type(version) is not int or version < 1:
        raise InputError(f"format must be a whole number. Write format = {FORMAT}.", source.place("format"))
    if version > FORMAT:
        cause = f"this file is in a later format than {FORMAT}, the latest that this symtb reads."
        raise InputError(f"{cause} Upgrade symtb.", source.place("format"))
    for key in source.data:
        if key not in KEYS:
            guess = likely(key, KEYS)
            if not guess.startswith("Did") and not isinstance(source.data[key], dict | list):
                guess = f"An equation goes under [equations], and a value under [parameters]. {guess}"
            raise InputError(f"{quoted(key)} is not a key of a model. {guess}", source.place(key))
    if not source.data.get("equations"):
        cause = 'there are no equations. Add [equations], then a line such as x = "r*x*(1 - x)".'
        raise InputError(cause, source.place("equations"))


class _Assembly:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.places: dict[sp.Symbol, str] = {}
        self.written: dict[sp.Symbol, Parsed] = {}
        self.states = self._read("equations", "the equation for")
        self.defined = self._read("definitions", "the definition of")
        self.given = {name: (value, place) for name, value, place in source.table("parameters")}
        self.time = self._time_and_pi()
        written = {name: self.written[name] for name in self.defined}
        self.meanings = resolve(written, lambda name: self.places[sp.Symbol(name)])
        self.equations = {
            x: self._written_out(self.written[x], f"the equation for {x}", self.places[x])
            for x in self.states
        }
        used = (
            name for parsed in (*self.equations.values(), *self.meanings.values()) for name in parsed.names
        )
        self.used = dict.fromkeys(map(sp.Symbol, used))
        names = {**self.used, **self.given}
        self.parameters = tuple(p for p in names if p not in self.written and p != self.time)

    def _read(self, key: str, subject: str) -> tuple[sp.Symbol, ...]:
        entries = list(self.source.table(key))
        if key == "equations" and len(entries) > limits.STATES:
            cause = f"there are more than {limits.STATES:,} equations, which is the limit."
            raise InputError(cause, self.source.place(key))
        for name, value, place in entries:
            if name in self.written:
                raise InputError(f"{name} has both an equation and a definition. Keep one.", place)
            self.written[name] = parse_expression(value, place, what=f"{subject} {name}")
            self.places[name] = place
        return tuple(name for name, _, _ in entries)

    def _time_and_pi(self) -> sp.Symbol | None:
        """Inside sin or cos, a t or pi that the model does not declare has its usual meaning."""
        waves = (wave for parsed in self.written.values() for wave in parsed.expr.atoms(sp.sin, sp.cos))
        usual = {name for wave in waves for name in wave.free_symbols} - {*self.written, *self.given}
        if constants := {name: Parsed(sp.pi) for name in _PI if name in usual}:
            for name, parsed in self.written.items():
                with refusals(f"with pi as a number, {name}", self.places[name]):
                    self.written[name] = write_out(parsed, constants)
        if "time" not in self.source.data:
            return _T if _T in usual else None
        time = symbol(self.source.text("time"), self.source.place("time"))
        if time in self.written or time in self.given:
            cause = f"{time} is the time, so it cannot also have an equation, a definition or a value."
            raise InputError(cause, self.source.place("time"))
        return time

    def _written_out(self, parsed: Parsed, what: str, place: str) -> Parsed:
        with refusals(f"{what}, with its definitions written out,", place):
            return write_out(parsed, self.meanings)

    def _parse(self, parse: Any, text: Any, what: str, place: str, states: bool) -> Parsed:
        """Text outside the equations: it brings in no new name, and may or may not use the states."""
        time = [] if self.time is None else [self.time]
        known = (*self.written, *self.parameters, *time)
        parsed = self._written_out(parse(text, place, known, what), what, place)
        for name in map(sp.Symbol, parsed.names):
            if (name in self.states and not states) or (name == self.time and parse is parse_condition):
                allowed = "states and parameters" if states else "parameters"
                raise InputError(f"{what} uses {name}, but may only use {allowed}.", place)
            self.used[name] = None
        return parsed

    def system(self) -> System:
        source = self.source
        infected = infected_states(source.items("infected"), self.states, source.place("infected"))
        real = [one_of(p, self.parameters, "a parameter", source.place("real")) for p in source.items("real")]
        divisors = (divisor for parsed in self.equations.values() for divisor in parsed.denominators)
        system = System(
            equations=Frozen({state: parsed.expr for state, parsed in self.equations.items()}),
            parameters=self.parameters,
            region=self._region(),
            name=source.text("name"),
            real=tuple(p for p in self.parameters if p in real),
            assume=self._conditions("assume", states=False),
            denominators=tuple(dict.fromkeys(divisors)),
            infected=infected,
            new_infections=self._new_infections(infected),
            initial=self._initial(),
            values=self._values(),
            definitions=Frozen({name: parsed.expr for name, parsed in self.meanings.items()}),
            time=self.time if self.time in self.used else None,
            branch_names=self._branches(),
            threshold_names=self._thresholds(),
            labels=Frozen(self._notes("labels")),
            units=Frozen({name.name: text for name, text in self._notes("units").items()}),
            written=Frozen(self.written),
            ignores_case=source.ignores_case,
            from_initial=Frozen(source.from_initial),
            origin=source.origin,
            claims=self._claims(),
            network=self._network(),
        )
        check_assumptions(system, source.place("assume"))

        def place(names: list[sp.Symbol]) -> str:
            return self.given[names[-1]][1] if names else source.origin

        check_values(system, system.values, place, zeros=True)
        warnings = (*source.warnings, *slips(system, self.places))
        return without_zero_terms(replace(system, warnings=warnings), place)

    def _conditions(self, key: str, states: bool) -> tuple[sp.Basic, ...]:
        place = self.source.place(key)
        found: list[sp.Basic] = []
        for text in self.source.items(key):
            parsed = self._parse(parse_condition, text, key, place, states)
            condition = sp.And(parsed.expr, *(sp.Ne(d, 0) for d in self._hidden_divisors(parsed)))
            if condition is sp.false:
                raise InputError(f"{quoted(text)} in {key} can never hold.", place)
            found += condition.args if isinstance(condition, sp.And) else [condition]
        return tuple(dict.fromkeys(part for part in found if part is not sp.true))

    def _hidden_divisors(self, parsed: Parsed) -> list[sp.Expr]:
        """A condition fails where it divides by zero, even in a term that cancelled."""
        comparisons = [part for part in sp.And.make_args(parsed.expr) if part.is_Relational]
        visible = {p.base for part in comparisons for p in part.atoms(sp.Pow) if p.exp.is_negative}
        real = set(map(str, self.source.items("real")))
        positive = {p for p in self.parameters if p.name not in real}
        factors = (f for d in parsed.denominators for f in sp.Mul.make_args(d) if f.free_symbols)
        bases = (f.base if f.is_Pow and f.exp.is_positive else f for f in factors)
        return [base for base in bases if base not in visible and base not in positive]

    def _region(self) -> tuple[sp.Basic, ...]:
        if "region" not in self.source.data:
            return tuple(state >= 0 for state in self.states)
        region = self._conditions("region", states=True)
        for part in region:
            if not part.is_Relational:
                cause = f"{quoted(to_text(part))} in region has alternatives."
                raise InputError(f"{cause} List comparisons that all hold.", self.source.place("region"))
        return region

    def _new_infections(self, infected: tuple[sp.Symbol, ...]) -> Frozen[sp.Symbol, sp.Expr] | None:
        found = {}
        for name, text, place in self.source.table("new_infections"):
            if one_of(name, self.states, "a state", place) not in infected:
                raise InputError(f'{name} has new infections, so list it: infected = ["{name}"].', place)
            what = f"the new infections of {name}"
            found[name] = self._parse(parse_expression, text, what, place, True).expr
        return Frozen(found) if found else None

    def _initial(self) -> Frozen[sp.Symbol, sp.Expr]:
        found = {}
        for name, text, place in self.source.table("initial"):
            one_of(name, self.states, "a state", place)
            value = self._parse(parse_expression, text, f"the initial value of {name}", place, False).expr
            found[name] = value if self.time is None else value.subs(self.time, 0)
        return Frozen(found)

    def _values(self) -> Frozen[sp.Symbol, sp.Expr]:
        elsewhere = typed(repr(self.source.data.get("claims")))
        mentioned = {*re.findall(NAME, elsewhere), *map(str, self._notes("labels"))}
        found = {}
        for name, (value, place) in self.given.items():
            if name in self.written:
                cause = "a state. Its starting value goes under [initial]"
                cause = cause if name in self.states else "a definition, so it cannot also have a value"
                raise InputError(f"{name} is {cause}.", place)
            if name not in self.used and name.name not in mentioned and "network" not in self.source.data:
                guess = likely(name.name, [p.name for p in self.parameters if p not in self.given])
                advice = (
                    guess
                    if guess.startswith("Did")
                    else "Remove it, or describe it under [labels] to keep it."
                )
                raise InputError(f"{name} has a value, but the model does not use it. {advice}", place)
            what = f"the value of {name}"
            parsed = parse_expression(value, place, what=what)
            if any(sp.Symbol(other) in self.given for other in parsed.names):
                raise InputError(f"{what} uses other parameters. Move it under [definitions].", place)
            found[name] = parse_number(value, place, what) if parsed.names else parsed.expr
        return Frozen({p: found[p] for p in self.parameters if p in found})

    def _branches(self) -> Frozen[sp.Symbol, tuple[str, ...]]:
        found, taken = {}, set()
        for state, names, place in self.source.table("branches"):
            one_of(state, self.states, "a state", place)
            if not isinstance(names, list | tuple):
                raise InputError(f'name the branches in a list, as in {state} = ["upper", "lower"].', place)
            found[state] = tuple(symbol(name, place).name for name in names)
            for name in found[state]:
                if name in taken:
                    raise InputError(f"two branches are called {name}.", place)
                taken.add(name)
        return Frozen(found)

    def _thresholds(self) -> Frozen[str, sp.Symbol]:
        found = {}
        for name, parameter, place in self.source.table("thresholds"):
            if name in self.written or name in self.parameters:
                raise InputError(f"{name} already has a meaning. Give the threshold another name.", place)
            found[name.name] = one_of(parameter, self.parameters, "a parameter", place)
        return Frozen(found)

    def _notes(self, key: str) -> dict[sp.Symbol, str]:
        thresholds = map(sp.Symbol, self._thresholds())
        known = [*self.written, *self.parameters, *thresholds, sp.Symbol("time"), *filter(None, [self.time])]
        found = {}
        for name, text, place in self.source.table(key):
            if not isinstance(text, str):
                raise InputError(f'the entry for {name} under [{key}] must be text: {name} = "...".', place)
            found[one_of(name, known, "a name", place)] = text
        return found

    def _claims(self) -> tuple[Table, ...]:
        claims = self.source.data.get("claims", [])
        if not isinstance(claims, list | tuple) or not all(isinstance(claim, Mapping) for claim in claims):
            raise InputError("start each claim with the heading [[claims]].", self.source.place("claims"))
        return tuple(Table(self.source.place("claims", i), claim) for i, claim in enumerate(claims))

    def _network(self) -> Table | None:
        network = self.source.data.get("network")
        if network is not None and not isinstance(network, Mapping):
            raise InputError("start the network with the heading [network].", self.source.place("network"))
        return None if network is None else Table(self.source.place("network"), network)
