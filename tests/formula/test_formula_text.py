"""Reading the text of a formula."""

import random
import warnings
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose

import gfam
from gfam._api.distribution import law_of
from gfam._model.formulas import typescript

UNIFORM = gfam.uniform(scale=1)


@pytest.mark.parametrize(
    ("text", "place", "message"),
    [
        ("2G", 2, "multiplication must be written out"),
        ("G (1 - G)", 1, "write G with no argument"),
        ("(1 - G)(1 + G)", 8, "multiplication must be written out"),
        ("1 - expp(G)", 5, "unknown function 'expp'.*exp"),
        ("1 - ln(G)", 5, "write log"),
        ("1 - (1 - G", 5, "never closed"),
        ("1 - G)", 6, "closes nothing"),
        ("[1 - G)", 7, "does not match"),
        ("a**2", 1, "it has no G"),
        ("G**lambda", 4, "write lam"),
        ("G**x", 4, "formula_g is written in G"),
        ("F = G", 3, "only the right-hand side"),
        ("G**0,5", 5, "decimal mark"),
        ("G**", 4, "it ends"),
        ("betainc(a, G)", 1, "takes 3 arguments"),
        ("gammainc(G, 1)", 1, "only the last argument"),
        ("G**9**9**9**9", 8, "beyond the range of a double"),
        ("sin G", 1, "sin is a function, and needs brackets"),
        ("sin^2(G)", 1, "sin is a function, and needs brackets"),
        ("G**gamma(1 - G)", 4, r"no argument of gamma may depend on G. If it is a parameter, write gamma \*"),
        ("1 - (1 - G^θ)^ϑ", 15, "reads both θ and ϑ as θ"),
        ("G^ϖ", 3, "reads ϖ as π"),
        ("G.real", 2, "not allowed here"),
        ("__import__('os')", 1, "unknown function"),
    ],
)
def test_an_error_points_at_the_place(text, place, message):
    with pytest.raises(ValueError, match=f"at character {place}: .*{message}") as caught:
        gfam.formula_g(UNIFORM, text)
    line, pointer = str(caught.value).splitlines()[-2:]
    assert (line.strip(), pointer.index("^") - line.index(text)) == (text, place - 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("G" + " " * 2000, "at most 2000 characters"),
        ("(" * 41 + "G" + ")" * 41, "at most 40 deep"),
        ("-" * 1000 + "G", "at most 40 deep"),
        ("G**(" + "*".join(f"a{k}" for k in range(33)) + ")", "at most 32 parameters"),
    ],
    ids=["length", "brackets", "signs", "parameters"],
)
def test_limits(text, message):
    with pytest.raises(ValueError, match=message):
        gfam.formula_g(UNIFORM, text)


@pytest.mark.parametrize(
    "text",
    [
        "1-(1-G^2)^3",
        "1 \N{MINUS SIGN} {1 - [G \N{MULTIPLICATION SIGN} G]}**3",
        " 1 - (1 + -G**2)**+3.\n",
        "1-(1-G^2^1)^.3e1",
        "1 - (Gbar * (1 + G))^3",
        "1 - (Ḡ * (2 - G\N{COMBINING MACRON}))^(3 * sin(π / 2))",
    ],
)
def test_spellings_agree(text):
    assert_allclose(gfam.formula_g(UNIFORM, text).cdf(0.5), 1 - 0.75**3, rtol=1e-15)


def test_a_name_is_a_function_only_before_a_bracket():
    assert gfam.formula_g(UNIFORM, "1 - (1 - G^gamma)^(beta * sec * gamma(beta))").free == ("gamma", "beta", "sec")


def test_a_shorthand_that_is_given_a_value_or_a_domain_is_a_parameter():
    for dist in (
        gfam.formula_g(UNIFORM, "π * G + (1 - π) * G^2", {"π": (0, 1)}).bind(π=0.2),
        gfam.formula_g(UNIFORM, "π * G + (1 - π) * G^2", π=0.2),
        gfam.parse(repr(gfam.formula_g(UNIFORM, "π * G + (1 - π) * G * (1 - Gbar)", π=None))).bind(π=0.2),
    ):
        assert_allclose(gfam.parse(repr(dist)).cdf(0.5), 0.3, rtol=1e-15)


def test_a_shorthand_keeps_its_meaning_in_a_model_s_text():
    rayleigh = gfam.formula(sf="exp(-π * x^2 / 4)")
    assert gfam.parse(repr(rayleigh)) == rayleigh
    assert_allclose(rayleigh.mean(), 1, rtol=1e-12)
    typed_by_hand = gfam.parse("formula_g(uniform(scale=1), 'cos(π / 2 * Gbar)^a')")
    assert_allclose(typed_by_hand.bind(a=2).cdf(0.5), 0.5, rtol=1e-15)


def test_two_letters_never_become_one_parameter():
    with pytest.raises(ValueError, match="reads both θ and ϑ as θ"):
        gfam.formula_g(UNIFORM, "G^θ", {"θ": (0, 1), "ϑ": (0, 2)})
    with pytest.raises(ValueError, match="reads both θ and ϑ as θ"):
        gfam.formula(cdf="1 - (1 / x)^θ", support=("ϑ", np.inf))


@pytest.mark.parametrize("inner", ["tanh(G) / tanh(1)", "tan(pi / 4 * G)", "sin(pi / 2 * G)"])
def test_the_deepest_nesting_is_followed(inner):
    text = "G"
    for _ in range(38):
        text = inner.replace("G", text)
    want = eval(text, vars(np) | {"G": 1e-9})
    with warnings.catch_warnings(action="ignore", category=gfam.AccuracyWarning):
        assert_allclose(gfam.formula_g(UNIFORM, text).cdf(1e-9), want, rtol=1e-9)


def test_a_chain_keeps_its_tree_with_the_constants_as_typed():
    law = law_of(gfam.formula_g(UNIFORM, "G^0.12345678901234567890123"))
    assert not law.chain.may_lose_digits
    tree = typescript(law.expression.name, law.expression.options).formula.tree
    assert tree.args[1].leaf == Fraction(12345678901234567890123, 10**23)


def test_an_unknown_model_points_to_formulas():
    with pytest.raises(ValueError, match="formula"):
        gfam.parse("sine_g(weibull())")


WORDS = [
    "G",
    "G",
    "a",
    "1",
    "2",
    "0",
    "0.5",
    "1e400",
    "pi",
    "exp",
    "log",
    "betainc",
    "lambda",
    "**",
    *"+-*/^()(),[ .'é²",
]


def test_any_text_is_read_or_refused_plainly():
    rng, refused = random.Random(0), 0
    for _ in range(3000):
        try:
            with warnings.catch_warnings(action="ignore", category=gfam.AccuracyWarning):
                gfam.formula_g(UNIFORM, "".join(rng.choices(WORDS, k=rng.randint(0, 9))))
        except ValueError as error:
            refused += 1
            assert "formula" in str(error)
    assert 2000 < refused < 3000


def expression(rng, depth):
    """Positive, and rising in G."""
    if not depth:
        return rng.choice(["G", "G", "G**2", "sqrt(G)"])
    u, v, c = expression(rng, depth - 1), expression(rng, rng.randrange(depth)), rng.choice(["2", "0.3", "1.5"])
    forms = [f"{u} + {v}", f"{u} * {v}", f"{u}**{c}", f"exp({u} / 3) - 1", f"log(1 + {u})", f"{u} / ({c} + {u})"]
    return f"({rng.choice([*forms, f'atan({u})', f'tanh({u} / 3)', f'{c} + {u}', f'1 - exp(-{u})'])})"


@pytest.mark.parametrize("seed", range(40))
def test_a_random_formula_means_what_it_means_in_python(seed):
    rising, g = expression(random.Random(seed), 3), np.array([0.2, 0.5, 0.9])
    first, last = (rising.replace("G", end) for end in "01")
    text = f"({rising} - {first}) / ({last} - {first})"
    expected = eval(text, vars(np) | {"atan": np.arctan, "G": g})
    assert_allclose(gfam.formula_g(UNIFORM, text).cdf(g), expected, rtol=1e-9)
