"""The meaning of libSBML's formula trees."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import libsbml
import sympy as sp

from symtb.system.arithmetic import Arithmetic, Parsed
from symtb.system.guards import Refused, exact

_KINDS = {value: name[4:].lower() for name, value in vars(libsbml).items() if name.startswith("AST_")}
_CONSTANTS = {
    "constant_e": sp.E,
    "constant_pi": sp.pi,
    "constant_true": sp.true,
    "constant_false": sp.false,
    "name_avogadro": exact("6.02214179e23"),  # the value that SBML level 3 fixes
}
_COMPARISONS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}
_CONNECTIVES = {"and": sp.And, "or": sp.Or, "xor": sp.Xor, "not": sp.Not, "implies": sp.Implies}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_SAME = ("abs", "ceiling", "exp", "factorial", "floor", "ln", "min", "max", *_RECIPROCALS.values())
_OPERANDS = {"minus": (1, 2), "divide": (2,), "power": (2,), "root": (1, 2), "log": (1, 2)}
_OPERANDS |= {"quotient": (2,), "rem": (2,), "not": (1,), "implies": (2,), "rate_of": (1,)}


def number(value: float) -> sp.Rational:
    """The decimal that a double prints as."""
    if not -float("inf") < value < float("inf"):
        raise Refused(f"holds {value}, which is not a finite number.")
    return exact(repr(value))


@dataclass(frozen=True)
class Math:
    do: Arithmetic
    names: Mapping[str, str]  # each identifier in scope, and its name in symtb
    time: str
    functions: Mapping[str, Any]
    rate_of: Callable[[str], Parsed]
    bound: Mapping[str, Any] = field(default_factory=dict)
    calling: tuple[str, ...] = ()

    def number(self, node: Any) -> sp.Expr:
        return self.do.as_number(self._visit(node))

    def _condition(self, node: Any) -> Any:
        return self.do.as_condition(self._visit(node))

    def _visit(self, node: Any) -> Any:
        kind = _KINDS.get(node.getType(), "unknown")
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if node.isNumber():
            return self._literal(kind, node)
        if kind == "name_time":
            return self.do.name(self.time)
        if kind == "name":
            return self._name(node.getName())
        with self.do.step():
            if kind == "function":
                return self._own_function(node.getName(), [self._visit(part) for part in _operands(node)])
            family, _, name = kind.partition("_")
            return self._apply(name or family, _operands(node))

    def _literal(self, kind: str, node: Any) -> sp.Expr:
        if kind == "integer":
            return sp.Integer(node.getInteger())
        if kind == "rational":
            return node.getNumerator() * self.do.reciprocal(sp.Integer(node.getDenominator()))
        if kind == "real_e":
            return number(node.getMantissa()) * exact(f"1e{node.getExponent()}")
        return number(node.getReal())

    def _name(self, name: str) -> Any:
        if name in self.bound:
            return self.bound[name]
        if name not in self.names:
            raise Refused(f"uses {name}, which the model does not declare.")
        return self.do.name(self.names[name])

    def _own_function(self, name: str, values: list[Any]) -> Any:
        function = self.functions.get(name)
        if function is None or function.getBody() is None:
            raise Refused(f"calls {name}, which the model does not define.")
        if name in self.calling:
            raise Refused(f"calls {name}, which calls itself.")
        arguments = [function.getArgument(i).getName() for i in range(function.getNumArguments())]
        if len(values) != len(arguments):
            raise Refused(f"gives {name} {len(values)} arguments, but it takes {len(arguments)}.")
        inner = replace(self, bound=dict(zip(arguments, values, strict=True)), calling=(*self.calling, name))
        return inner._visit(function.getBody())

    def _apply(self, name: str, nodes: list[Any]) -> Any:
        do = self.do
        if name in _OPERANDS and len(nodes) not in _OPERANDS[name]:
            raise Refused(f"gives {name} {len(nodes)} arguments.")
        if name == "delay":
            raise Refused("has a delay. symtb reads only ordinary differential equations.")
        if name == "piecewise":
            conditions: list[Any] = [
                *(partial(self._condition, node) for node in nodes[1::2]),
                lambda: sp.true,
            ]
            return do.piecewise(
                list(zip((partial(self.number, n) for n in nodes[::2]), conditions, strict=False))
            )
        if name in _CONNECTIVES:
            if name == "xor" and len(nodes) > 8:  # written with and and or, it doubles with each operand
                raise Refused("gives xor more than 8 arguments, which is the limit.")
            return do.checked(sp.to_nnf(_CONNECTIVES[name](*map(self._condition, nodes)), simplify=False))
        values = [self.number(node) for node in nodes]
        if name in _COMPARISONS:
            return sp.And(
                *(do.compare(a, _COMPARISONS[name], b) for a, b in zip(values, values[1:], strict=False))
            )
        if name == "rate_of" and values[0].is_Symbol:
            return do.include(self.rate_of(values[0].name))
        return self._arithmetic(name, values)

    def _arithmetic(self, name: str, values: list[sp.Expr]) -> sp.Expr:
        do = self.do
        match name, values:
            case "plus", _:
                return do.add(values)
            case "times", _:
                return do.multiply(values)
            case "minus", [*first, last]:
                return do.add([*first, -last])
            case "divide", [a, b]:
                return do.multiply([a, do.reciprocal(b)])
            case "power", [a, b]:
                return do.power(a, b)
            case "root", [*degree, x]:
                return do.power(x, do.reciprocal(degree[0]) if degree else sp.S.Half)
            case "log", [*base, x]:
                return do.call("log", [x, base[0] if base else sp.Integer(10)])
            case "quotient" | "rem", [a, b]:  # both round towards zero
                ratio = do.multiply([a, do.reciprocal(b)])
                whole = do.call("sign", [ratio]) * do.call("floor", [do.call("abs", [ratio])])
                return do.checked(whole if name == "quotient" else a - b * whole)
            case "min" | "max", [x]:
                return x
            case _, [x] if name in _RECIPROCALS:
                return do.reciprocal(do.call(_RECIPROCALS[name], [x]))
            case _, [x] if name.startswith("arc") and name[3:] in _RECIPROCALS:
                return do.call(f"a{_RECIPROCALS[name[3:]]}", [do.reciprocal(x)])
        if name.removeprefix("arc") in _SAME:
            return do.call(name.replace("arc", "a"), values)
        raise Refused(f"has {name.replace('_', ' ')} in a form that symtb does not read.")


def _operands(node: Any) -> list[Any]:
    """libSBML nests a long sum or product in pairs. This undoes that, without recursion."""
    kind, found, pending = node.getType(), [], [node]
    nests = kind in (libsbml.AST_PLUS, libsbml.AST_TIMES)
    while pending:
        part = pending.pop()
        if part is node or (nests and part.getType() == kind):
            pending += [part.getChild(i) for i in reversed(range(part.getNumChildren()))]
        else:
            found.append(part)
    return found
