"""Which spellings are one family."""

import itertools

import numpy as np
import pytest

import gfam
from gfam._api.distribution import law_of
from gfam._model.canonical import canonical
from gfam._model.support import moves_support, widest_support


def form(text):
    return canonical(law_of(gfam.parse(text)))


@pytest.mark.parametrize(
    "texts",
    [
        ("exp_g(exp_g(weibull()))", "exp_g(weibull())", "topp_leone_g(weibull())", "exp_generalized_g(weibull_ph())"),
        ("weibull()", "weibull_ph()", "lehmann_g(weibull())", "odd_weibull_g(log_logistic())"),
        ("frechet()", "exp_g(frechet())"),
        ("log_logistic()", "half_logistic_g(odd_log_logistic_g(log_logistic()))"),
        ("gamma()", "half_logistic_g(type2_half_logistic_g(gamma()))", "exp_g(gamma(), power=1)"),
        ("marshall_olkin_g(lomax())", "half_logistic_g(marshall_olkin_g(lomax()))"),
        ("tiiehl_mo_g(gamma())", "lehmann_g(marshall_olkin_g(gamma()))"),
        ("power_function()", "exp_g(uniform())"),
        ("minimum(weibull(), lomax())", "lehmann_g(minimum(lomax(), weibull()))"),
        ("gamma(scale=2)", "gamma_g(exponential(scale=2))"),
        ("exponential(scale=2)", "lehmann_g(weibull(shape=1, scale=6), power=3)"),
        ("weibull(shape=2, scale=2)", "weibull_ph(shape=2, rate=0.25)"),
    ],
)
def test_one_family(texts):
    assert len(set(map(form, texts))) == 1


def test_different_families():
    texts = ["weibull()", "weibull(scale=1)", "weibull(scale=2)", "weibull_ph(rate=2)", "weibull(shape=2)", "frechet()"]
    texts += ["exp_g(weibull())", "exp_g(weibull(), power=2)", "lehmann_g(exp_g(weibull()))", "log_logistic()"]
    texts += ["lognormal()", "normal()", "birnbaum_saunders()", "transmuted_g(weibull())", "poisson_g(weibull())"]
    texts += ["odd_log_logistic_g(marshall_olkin_g(log_logistic(scale=1), delta=2))", "log_logistic(scale=1)"]
    assert len(set(map(form, texts))) == len(texts)


def test_distributions_with_one_form_have_one_cdf():
    generators = ["exp_g({}, 2)", "exp_g({}, 0.5)", "lehmann_g({}, 2)", "half_logistic_g({})"]
    generators += ["type2_half_logistic_g({})", "odd_log_logistic_g({}, 2)", "odd_weibull_g({}, 2, 0.5)"]
    generators += ["ristic_balakrishnan_g({}, 2)", "{}"]
    bases, cdfs = ["weibull(2, 2)", "frechet(1, 2)", "log_logistic(0.5, 4)", "logistic(1, 2)"], {}
    for base, *stack in itertools.product(bases, generators, generators):
        text = stack[0].format(stack[1].format(base))
        cdf = gfam.parse(text).cdf([0.5, 1.5, 3])
        np.testing.assert_allclose(cdf, cdfs.setdefault(form(text), cdf), rtol=1e-12, err_msg=text)
    assert len(cdfs) < len(bases) * len(generators) ** 2  # or nothing was compared


@pytest.mark.parametrize(
    ("text", "ends", "moves"),
    [
        ("weibull()", (0, np.inf), False),
        ("exp_g(uniform())", (0, np.inf), True),
        ("minimum(uniform(), uniform(scale=3))", (0, 3), True),
        ("from_scipy('gamma', loc=1)", (1, np.inf), False),
        ("from_scipy('gamma')", (-np.inf, np.inf), True),
    ],
)
def test_the_support_with_free_parameters(text, ends, moves):
    law = law_of(gfam.parse(text))
    assert (widest_support(law), moves_support(law)) == (ends, moves)
