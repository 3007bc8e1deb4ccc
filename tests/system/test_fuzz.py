"""Whatever the text, a reader gives a result or an InputError; and a result survives being written."""

from contextlib import suppress
from pathlib import Path

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symtb.errors import InputError
from symtb.system.functions import FUNCTIONS
from symtb.system.grammar import parse_expression, parse_statement, to_text
from symtb.system.read import read_file, read_text
from symtb.system.write import to_toml

DATA = Path(__file__).parent / "data"
EXAMPLES = 300
SIGNS = [
    *"+-*/^()[]{},.=<>'\"#\\%@!&|;\n \t",
    "**",
    "=>",
    "==",
    "..",
    "'''",
    '"""',
    "−",
    "“",
    "”",
    "’",
    "²",
    "＝",
]
WORDS = [
    "x",
    "y",
    "t",
    "a",
    "β",
    "0",
    "1",
    "0.5",
    "1e9",
    "and",
    "or",
    "not",
    "stable",
    "piecewise",
    "exp",
    "par",
    "init",
    "aux",
    "done",
    "[j]",
    "[1..3]",
    "true",
    "[]",
    "{}",
]
tokens = st.one_of(st.sampled_from(SIGNS + WORDS), st.characters(codec="utf-8"))


def _larger(part):
    functions = st.sampled_from(sorted(FUNCTIONS))
    return st.one_of(
        st.builds("({}){}({})".format, part, st.sampled_from("+-*/^"), part),
        st.builds("{}({})".format, functions, part),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max", "log", "mod", "atan2"]), part, part),
        st.builds(
            "piecewise({}, {} {} {}, {})".format, part, part, st.sampled_from(["<", ">=", "=="]), part, part
        ),
    )


expressions = st.recursive(
    st.sampled_from(["x", "y", "0", "1", "-1", "2", "0.3", "1000"]), _larger, max_leaves=8
)


@st.composite
def damaged(draw, text):
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.sampled_from(range(len(text))))
        text = text[:at] + "".join(draw(st.lists(tokens, max_size=3))) + text[at + draw(st.integers(0, 6)) :]
    return text


@settings(max_examples=EXAMPLES)
@given(st.lists(tokens, max_size=12).map("".join))
def test_any_text(text):
    for read in (parse_expression, parse_statement, read_text):
        try:
            read(text, "here")
        except InputError as error:
            assert error.place.startswith("here")


@settings(max_examples=EXAMPLES)
@given(expressions)
def test_an_expression_prints_as_text_with_the_same_value(text):
    with suppress(InputError):
        parsed = parse_expression(text)
        try:
            again = parse_expression(to_text(parsed.expr)).expr
        except InputError as error:
            pytest.fail(str(error))
        if again != parsed.expr:
            point = {sp.Symbol("x"): sp.Rational(3, 7), sp.Symbol("y"): sp.Rational(5, 11)}
            first, second = (complex(e.subs(point).evalf(30)) for e in (parsed.expr, again))
            assert second == pytest.approx(first, nan_ok=True)


@pytest.mark.parametrize("name", ["format1.toml", "features.ode", "features.xml"])
@settings(max_examples=EXAMPLES // 2)
@given(data=st.data())
def test_a_damaged_file(tmp_path, name, data):
    if name.endswith(".xml"):
        pytest.importorskip("libsbml")
    path = tmp_path / name
    path.write_text(data.draw(damaged((DATA / name).read_text("utf-8"))), "utf-8")
    try:
        system = read_file(path)
    except InputError as error:
        assert error.place.startswith(str(path))
    else:
        again = read_text(to_toml(system))
        assert (again.states, again.values, again.labels) == (system.states, system.values, system.labels)


@given(
    st.binary(max_size=40),
    st.sampled_from([b"", b"\xff\xfe", b"\xef\xbb\xbf"]),
    st.sampled_from(["toml", "ode", "xml"]),
)
def test_any_bytes(tmp_path, content, mark, suffix):
    path = tmp_path / f"m.{suffix}"
    path.write_bytes(mark + content)
    with pytest.raises(InputError):
        read_file(path)
