"""Whatever a proof text holds, it is marked, or refused with its line and the cause."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symtb.catalog import find
from symtb.claims.prove import check_proof
from symtb.errors import InputError
from symtb.system.read import read_text

MODEL = read_text("""
infected = ["D"]
claims = [{ id = "true", statement = "H + D == a" }, { id = "false", statement = "H > a" }]
[equations]
H = "a - H - D"
D = "D*(H - D - s)"
""")
STATEMENT, FALSE = "D > 0 => H > 0", "D > 0 => H > 1"


def outcome(text, statement=STATEMENT, budget=20):
    """The marked proof, or the error, which must name a line."""
    try:
        return check_proof(MODEL, statement, text, budget=budget, origin="p.txt", resolve=find)
    except InputError as error:
        assert re.fullmatch(r"p\.txt:[1-9]\d*", error.place) and error.cause, str(error)
        assert len(str(error)) < 600
        return error


def doubling(count):
    return "let x0 = H + D\n" + "".join(f"let x{k + 1} = x{k}*(x{k} + {k + 1})\n" for k in range(count))


MALFORMED = {
    "brackets": "(" * 3000 + "H" + ")" * 3000 + " > 0",
    "negations": "not " * 3000 + "H > 0",
    "minus signs": "-" * 3000 + "H > 0",
    "a huge power": "H^1000000 > 0",
    "a tower": "H > 9^9^9^9",
    "a long number": "H > 1e999999",
    "lets that double": doubling(60) + "x60 > 0",
    "functions that double": "let f0(u) = u*(u + H)\n"
    + "".join(f"let f{k + 1}(u) = f{k}(f{k}(u))\n" for k in range(30)),
    "a let of itself": "let x = x + 1",
    "a function of itself": "let f(u) = f(u - 1)",
    "a let of a later one": "let x = y\nlet y = x",
    "a let of a state": "let H = 1",
    "a let of a word": "let stable be real",
    "a let twice": "let x = 1\nlet x = 2",
    "a let of a condition": "let x = H > 0",
    "a let of nothing": "let x =",
    "a function of a number": "let f(2) = H",
    "a function of a word": "let f(stable) = 1",
    "a name from inside a case": "case H > 1:\n    let x = H\nx > 0",
    "nested cases": "".join(" " * k + "case H > 0:\n" for k in range(30)),
    "a case of nothing": "case :\n    H > 0",
    "a case of a number": "case H:\n    H > 0",
    "a case without a colon": "case H > 0\n    H > 0",
    "an indented line": "H > 0\n    H >= 0",
    "a part too many": "part 2:\n    H > 0",
    "part zero": "part 0:\n    H > 0",
    "a part in words": "part one:\n    H > 0",
    "a part in a part": "part 1:\n    part 1:\n        H > 0",
    "take in a statement": "take a = 1",
    "separate nothing": "separate H",
    "separate a constant": "separate a in H at 0",
    "separate a fraction": "separate 1/H in H at 1",
    "separate in a formula": "separate H^2 - 1 in x at 0",
    "separate at a condition": "separate H^2 - 1 in H at H > 0",
    "separate at a bracket": "separate H^2 - 1 in H at 0) + list(1",
    "a root of a state": "let r = root(H - D, H, 0, 1)",
    "a root of no polynomial": "let r = root(exp(H) - 2, H, 0, 1)",
    "a root without ends": "let r = root(H - 1, H, 0)",
    "a root in a number": "let r = root(H - 1, 2, 0, 2)",
    "a root named twice": "case a > 1:\n    let r = root(H - 1, H, 0, 2)\nlet r = root(H - 1, H, 0, 2)",
    "an unknown claim": "cite S-99",
    "the search": "H > 0 by search",
    "a division by zero": "1/0 > H",
    "an imaginary number": "sqrt(-1) > H",
    "a null": "H > 0\0",
    "half a character": "H > \ud800",
    "Python": "__import__('os').getcwd() == 0",
    **{word: word for word in ("let", "cite", "take", "separate", "case", "part", "H", "=>", ":")},
}


@pytest.mark.parametrize("text", MALFORMED.values(), ids=MALFORMED)
def test_a_malformed_text_is_refused_at_its_line(text):
    assert isinstance(outcome(text), InputError)


ODD = {
    "an empty case": "case H > 0:\ncase H <= 0:",
    "an empty part": "part 1:",
    "a divisor that is zero everywhere": "1/((H + 1)^2 - H^2 - 2*H - 1) > 0",
    "a case that is undefined everywhere": "case 1/((H + 1)^2 - H^2 - 2*H - 1) > 0:\n    H > 1",
    "a case that cannot be": "case 1 < 0:\n    contradiction",
    "falling cuts": "separate H^2 - 1 in H at 2, 0, -2",
    "a cut at the variable": "separate H^2 - 1 in H at H",
    "a polynomial that cancels": "separate (H + 1)^2 - H^2 - 2*H - 1 in H at 0",
    "a root between reversed ends": "let r = root(H - 1, H, 2, 0)\ncontradiction",
    "a root of a constant": "let r = root(1, H, 0, 2)\ncontradiction",
    "a figure that there is not": "figure ../../nothing",
    "a kink": "rate(abs(H)) > 0",
    "a refuted claim": "cite false\ncontradiction",
    "a high power": "(H + D + a + s + 1)^400 > 0",
}


@pytest.mark.parametrize("text", ODD.values(), ids=ODD)
def test_an_odd_text_proves_nothing_false(text):
    found = outcome(text, FALSE, budget=2)
    assert isinstance(found, InputError) or not found.accepted


TERMS = st.recursive(
    st.sampled_from(["H", "D", "a", "s", "x", "u", "R0", "a_c", "0", "1", "2", "trace()", "pi"]),
    lambda term: st.one_of(
        st.builds("({} {} {})".format, term, st.sampled_from("+-*/^"), term),
        st.builds("{}({})".format, st.sampled_from(["sqrt", "log", "abs", "rate", "f", "other"]), term),
        st.builds("{}({}, H)".format, st.sampled_from(["diff", "solve", "limit", "max"]), term),
    ),
    max_leaves=3,
)
CONDITIONS = st.recursive(
    st.builds("{} {} {}".format, TERMS, st.sampled_from([">", "<=", "==", "!="]), TERMS)
    | st.sampled_from(["stable", "not hopf", "feasible", "contradiction"]),
    lambda part: st.builds("{} {} {}".format, part, st.sampled_from(["and", "or", "=>"]), part),
    max_leaves=2,
)
ROWS = st.one_of(
    CONDITIONS,
    st.builds("case {}:\n    {}".format, CONDITIONS, CONDITIONS),
    st.builds("let {} = {}".format, st.sampled_from(["x", "u", "f(u)", "f(H)"]), TERMS),
    st.builds("let x = root({}, {}, {}, {})".format, TERMS, st.sampled_from("Ha"), TERMS, TERMS),
    st.builds("separate H*{} in {} at {}".format, TERMS, st.sampled_from("Ha"), TERMS),
    st.sampled_from(["let u be real", "part 1:", "    H > 0", "remark So.", "cite true"]),
    st.text(max_size=6),
)


@settings(max_examples=60)
@given(st.lists(ROWS, min_size=1, max_size=3))
def test_any_text_is_marked_or_refused(rows):
    found = outcome("\n".join(rows), FALSE, budget=1)
    assert isinstance(found, InputError) or not found.accepted
