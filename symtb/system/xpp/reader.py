"""Read an XPPAUT .ode file. Where XPPAUT gives a line a surprising meaning, so does this, with a warning."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import sympy as sp

from symtb.errors import InputError
from symtb.system import limits
from symtb.system.arithmetic import Arithmetic, Parsed
from symtb.system.foreign import Draft, free_name, unsupported
from symtb.system.grammar import parse_number
from symtb.system.guards import TOO_MANY, refusals
from symtb.system.source import Source
from symtb.system.spelling import NAME, NUMBER, likely, quoted
from symtb.system.syntax import decimal_comma
from symtb.system.xpp.formulas import Formula, Scope
from symtb.system.xpp.lines import lines
from symtb.system.xpp.start import Start

_DOTTED = re.compile(rf"(?<![\w.]){NAME}(?:\.\w*)+")  # XPPAUT allows P.E. as a name
_COMMAND = re.compile(r"([A-Za-z]\w*)\s+(?![\s=('/])(.*)", re.DOTALL)
# XPPAUT knows a command by its first letter or two.
_REFUSED_COMMANDS = {
    "g": "an event (global)",
    "w": "a noise term (wiener)",
    "m": "a Markov process (markov)",
    "v": "a Volterra integral equation",
    "t": "a look-up table (table)",
    "sp": "a special array operation (special)",
    "so": "an algebraic equation (solve)",
    "ex": "a call to compiled code (export)",
}
_REFUSED_SIDES = {
    rf"{NAME}\(t\+1\)": "a map (a difference equation)",
    "0": "an algebraic equation",
}
_CONTINUOUS_METHODS = tuple("emragvbqsc582y")  # by first letter; XPPAUT takes any other as discrete
_WITHOUT_EFFECT = ("b", "se", "on")  # boundary conditions, named sets of values, and what to print


def describe(text: str, origin: str) -> Source:
    file = _File(origin)
    surprises: dict[str, str] = {}  # by place

    def warn(message: str, line: int) -> None:
        file.draft.warn(message, line)
        surprises[file.draft.place(line)] = f" {message}"

    try:
        for number, line, starts_array in lines(text, origin, warn):
            file.declare(_DOTTED.sub(lambda name: name[0].replace(".", "_"), line), number, starts_array)
        return file.source()
    except InputError as error:  # a surprise on the same line is the likely cause
        raise InputError(error.cause + surprises.get(error.place, ""), error.place) from None


class _File:
    def __init__(self, origin: str) -> None:
        self.draft = Draft(origin)
        self.scope = Scope()
        self.formulas: list[tuple[str, str, str, int]] = []  # table, name, text, line
        self.outputs: list[tuple[str, str, int]] = []
        self.initial: list[tuple[str, sp.Expr, int]] = []
        self.array_starts: list[tuple[str, str, int]] = []
        self.method = ("rungekutta", 0)
        self.rows: dict[str, list[str]] = {"equations": [], "definitions": [], "constants": []}

    def declare(self, line: str, number: int, starts_array: bool) -> None:
        if line.startswith("@"):
            self._options(line, number)
        elif starts_array and (start := re.fullmatch(rf"({NAME})\(0\) *=(.*)", line)):
            self.array_starts.append((start[1], start[2], number))
        elif command := _COMMAND.fullmatch(line):
            self._command(command[1].lower(), command[2], number)
        else:
            self._assignment(line, number)

    def _options(self, line: str, number: int) -> None:
        for option, value in re.findall(r"\b(\w+)\s*=\s*([^\s,]+)", line.lower()):
            if option.startswith("meth"):
                self.method = (value, number)
            if option == "t0":
                self.scope.start = self._number("t0", value, number)

    def _command(self, word: str, rest: str, number: int) -> None:
        place = self.draft.place(number)
        for start, what in _REFUSED_COMMANDS.items():
            if word.startswith(start):
                raise unsupported(what, place)
        if word.startswith("a") and (output := re.fullmatch(r"([^\W\d][^=]*)=(.*)", rest)):
            self.outputs.append((re.sub(r"\W", "_", output[1].strip()), output[2], number))
        elif word[0] in "pni":
            for name, value in self._values(rest, number):
                if word[0] == "i":
                    self.initial.append((name, value, number))
                else:
                    table = "parameters" if word[0] == "p" else "definitions"
                    own = self._new_name(name, "constants", number)
                    self.draft.put(table, own, value, number)
                    self.scope.constants[sp.Symbol(own)] = value
        elif word.startswith("op"):
            self.draft.warn(f"the options in {quoted(rest)} are not read.", number)
        elif not word.startswith(_WITHOUT_EFFECT):
            self._not_understood(f"{word} {rest}", number)

    def _not_understood(self, line: str, number: int) -> None:
        cause = f"{quoted(line)} is not a declaration."
        if re.search(r"[=*+/'^]", line):
            raise InputError(f"{cause} Write x'=..., par a=1 or init x=1.", self.draft.place(number))
        self.draft.warn(f"{cause} It is taken as a comment.", number)

    def _values(self, text: str, number: int) -> list[tuple[str, sp.Expr]]:
        """The pairs in `a=1, b=2 c`. A name alone is 0."""
        found = []
        for item in re.findall(r"[^\s,;]+", "=".join(side.strip() for side in text.split("="))):
            name, equals, value = item.partition("=")
            name = name.removesuffix("(0)")
            if not re.fullmatch(NAME, name):
                cause = decimal_comma(text) or f"has {quoted(item)} where name=value belongs."
                raise InputError(f"{quoted(text)} {cause}", self.draft.place(number))
            found.append((name, self._number(name, value if equals else "0", number)))
        return found

    def _number(self, name: str, text: str, number: int) -> sp.Expr:
        """XPPAUT takes the digits at the start of a value and passes over the rest."""
        if comma := decimal_comma(text):
            raise InputError(f"{quoted(text)} {comma}", self.draft.place(number))
        digits = re.match(rf"[-+]?{NUMBER}", text)
        value = digits[0] if digits else "0"
        if value != text.rstrip(",;"):
            cause = f"XPPAUT reads the value {quoted(text)} of {name} as {value}; so does symtb here."
            self.draft.warn(f"{cause} Write a plain number.", number)
        return parse_number(value, self.draft.place(number), f"the value of {name}")

    def _assignment(self, line: str, number: int) -> None:
        left, equals, text = line.partition("=")
        left = "".join(left.split())
        for pattern, what in _REFUSED_SIDES.items():
            if equals and re.fullmatch(pattern, left, re.IGNORECASE):
                raise unsupported(what, self.draft.place(number))
        if not equals:
            self._not_understood(line, number)
        elif state := re.fullmatch(rf"({NAME})'|d({NAME})/dt", left, re.IGNORECASE):
            name = self._new_name(state[1] or state[2], "equations", number)
            self.formulas.append(("equations", name, text, number))
        elif fixed := re.fullmatch(rf"(!?)({NAME})", left):
            name = self._new_name(fixed[2], "constants" if fixed[1] else "definitions", number)
            self.formulas.append(("derived" if fixed[1] else "definitions", name, text, number))
            if fixed[1]:
                self.scope.constants[sp.Symbol(name)] = text
        elif start := re.fullmatch(rf"({NAME})\(0\)", left):
            self.initial.append((start[1], self._number(start[1], "".join(text.split()), number), number))
        elif function := re.fullmatch(rf"({NAME})\(({NAME}(?:,{NAME})*)\)", left.lower()):
            self._require_new(function[1], number)
            with refusals(f"{quoted(text)} in the function {function[1]}", self.draft.place(number)):
                self.scope.tree(text)
            self.scope.functions[function[1]] = (function[2].split(","), text)
        else:
            self._not_understood(line, number)

    def _require_new(self, name: str, number: int) -> None:
        if name.lower() == "t":
            raise InputError(
                "t is the time in an XPPAUT file. Choose another name.", self.draft.place(number)
            )
        if name.lower() in self.scope.names or name.lower() in self.scope.functions:
            raise InputError(f"{name} is declared twice; XPPAUT ignores case.", self.draft.place(number))

    def _new_name(self, name: str, row: str, number: int) -> str:
        self._require_new(name, number)
        if len(self.scope.names) >= limits.DECLARATIONS:
            raise InputError(TOO_MANY, self.draft.place(number))
        self.rows[row].append(name.lower())
        self.scope.names[name.lower()] = free_name(name, self.scope.names.values())
        return self.scope.names[name.lower()]

    def _formula(self, text: str, what: str, number: int) -> Parsed:
        with refusals(f"{quoted(text)} in {what}", self.draft.place(number)):
            do = Arithmetic()
            return do.finish(Formula(text, do, self.scope, partial(self.draft.warn, line=number)).value())

    def source(self) -> Source:
        draft, names = self.draft, self.scope.names
        if not self.method[0].startswith(_CONTINUOUS_METHODS):
            what = f"a map (a difference equation): XPPAUT takes meth={self.method[0][:20]} as discrete"
            raise unsupported(what, draft.place(self.method[1]))
        self.scope.rows = [self.rows["equations"] + self.rows["definitions"], self.rows["constants"]]
        taken = {"t", *names.values()}

        def new_name(name: str) -> str:
            taken.add(own := free_name(name, taken))
            return own

        start = self._start(new_name)
        for table, name, text, number in self.formulas:
            what = f"the equation for {name}" if table == "equations" else f"the definition of {name}"
            formula = self._formula(text, what, number)
            if table == "derived":
                with refusals(f"at the start, {what}", draft.place(number)):
                    start.derive(name, formula, number)
            else:
                draft.put(table, name, formula, number)
        for name, text, number in self.outputs:
            if text.strip().lower() != name.lower():  # aux x=x only asks for x to be printed
                draft.put(
                    "definitions", new_name(name), self._formula(text, f"the output {name}", number), number
                )
        for name, text, number in self.array_starts:  # these win over every other initial value
            formula = self._formula(text, what := f"the initial value of {name}", number)
            with refusals(what, draft.place(number)):
                draft.put("initial", self._state(name, number), start.initial(formula, number), number)
        self._hold_counts()
        if self.scope.start != 0:
            draft.warn(f"symtb counts time from 0, which stands for this file's t0 = {self.scope.start}.", 0)
        return replace(draft.source("", "t", ignores_case=True), from_initial=start.followers)

    def _start(self, new_name: Callable[[str], str]) -> Start:
        """Put in the initial values that are plain numbers."""
        names, outputs = self.scope.names, {name.lower() for name, _, _ in self.outputs}
        for key in self.rows["equations"]:
            self.draft.put("initial", names[key], sp.S.Zero, 0)
        for name, value, number in self.initial:
            if name.lower() in self.rows["equations"] or name.lower() not in outputs:
                self.draft.put("initial", self._state(name, number), value, number)
        values = {sp.Symbol(x): value for x, value in self.draft.tables.get("initial", {}).items()}
        from_arrays = {sp.Symbol(self._state(name, number)) for name, _, number in self.array_starts}
        fixed = {sp.Symbol(names[key]) for key in self.rows["definitions"]}
        return Start(self.draft, self.scope.start, values, from_arrays, fixed, new_name)

    def _state(self, name: str, number: int) -> str:
        if name.lower() not in self.rows["equations"]:
            states = [self.scope.names[key] for key in self.rows["equations"]]
            cause = f"{name} has an initial value but no equation. {likely(name, states)}"
            raise InputError(cause, self.draft.place(number))
        return self.scope.names[name.lower()]

    def _hold_counts(self) -> None:
        """A sum is written out for one length, so a parameter that gives the length cannot change."""
        parameters = self.draft.tables.get("parameters", {})
        for name in [name for name in parameters if sp.Symbol(name) in self.scope.counted]:
            self.draft.warn(f"{name} counts the terms of a sum or a shift, so it is held at its value.", 0)
            self.draft.put("definitions", name, parameters.pop(name), 0)
