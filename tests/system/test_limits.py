import pytest

from symtb.errors import InputError
from symtb.system.read import read_file, read_text


def equation(text, rest=""):
    return f'[equations]\nx = "{text}"\n{rest}'


DOUBLING = "".join(f'd{i + 1} = "sin(d{i}) + cos(d{i})"\n' for i in range(40))
FUNCTIONS = "".join(f"f{i + 1}(x)=f{i}(x)+f{i}(x+1)\n" for i in range(30))
PAST_A_LIMIT = {
    "tower.toml": (equation("9^9^9^9"), "exponent"),
    "brackets.toml": (equation("(" * 50_000 + "x" + ")" * 50_000), "nested"),
    "signs.toml": (equation("-" * 5_000 + "x"), "nested"),
    "long.toml": (equation("x+" * 50_000 + "x"), "characters"),
    "literal.toml": (equation("1e999999999"), "digits"),
    "product.toml": (equation("*".join(["9e999"] * 1000)), "digits"),
    "exp.toml": (equation("exp(exp(exp(100)))"), "digits"),
    "exp_log.toml": (equation("exp(1e9*log(9))"), "exponent"),
    "degree.toml": (equation("((x + 1)^1000 + 1)^1000"), "degree"),
    "factorial.toml": (equation("factorial(1e9)"), "digits"),
    "values.toml": (equation("a^a^a", "[parameters]\na = 9"), "exponent"),
    "value.toml": (equation("a", "[parameters]\na = " + "9" * 100_000), "digits"),
    "defined.toml": (equation("c", '[definitions]\na = 9\nb = "a^a"\nc = "b^b"'), "exponent"),
    "doubling.toml": (equation("d40", f'[definitions]\nd0 = "x"\n{DOUBLING}'), "parts"),
    "lists.toml": ("region = " + "[" * 50_000 + "]" * 50_000, "nested"),
    "keys.toml": ('"a".' * 50_000 + "b = 1", "nested"),
    "many.toml": ("a=1\n" * 20_000, "declarations"),
    "size.toml": ("#" * 1_000_001, "1 MB"),
    "tower.ode": ("x'=9^9^9^9", "1e308"),
    "array.ode": ("x[1..999999999]'=1", "declarations"),
    "sum.ode": ("x'=sum(1,1e9)of(x)", "operations"),
    "functions.ode": (f"f0(x)=x+1\n{FUNCTIONS}x'=f30(x)", "operations"),
    "deep.xml": ("<sbml>" + "<a>" * 50_000, "nested"),
}


@pytest.mark.parametrize("name", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused_by_that_limit(tmp_path, name):
    text, limit = PAST_A_LIMIT[name]
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match="which is the limit") as error:
        read_file(tmp_path / name)
    assert limit in error.value.cause
    assert len(error.value.cause) < 300


@pytest.mark.parametrize(
    "text", ["(" * 100 + "x" + ")" * 100, "x^1000", "1e300*x", "+".join(["x"] * 3000)], ids=len
)
def test_input_at_a_limit_is_read(text):
    assert read_text(equation(text)).jacobian[0] != 0
