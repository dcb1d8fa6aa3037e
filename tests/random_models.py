"""Random models from the whole grammar, and what is wrong with each. `bench/random_rate.py` runs many more."""

import itertools
import math
import re
import warnings

import mpmath
import numpy as np
import reference
from accuracy import row, sample
from cases import BASELINES, GENERATORS, TRANSFORMS, seeded, spell, spread, suits, wrap
from reference import SIGNATURES
from reference.typed import Typed

import gfam
from gfam._api.distribution import law_of
from gfam._evaluation.compression import is_compressible
from gfam._evaluation.programs import compile_function

TOLERANCE = 1e-11  # of a log's size plus its condition number
SLOPE_TOLERANCE, CURVATURE_TOLERANCE = 1e-8, 1e-6
DEEPEST = 700  # in log-odds
_ROUNDING = 1e-13  # of an end of the support; a point so near it may fall on either side
LOGS = ("logpdf", "logcdf", "logsf")
PAIRS = ("mixture", "minimum", "maximum")
BOUNDED = ("uniform", "power_function", "kumaraswamy")

# Typed generators, each a cdf on (0, 1), by the domain of its parameter `t`.
MAPS = {
    (0, math.inf): [
        "G^t",
        "1 - (1 - G)^t",
        "G / (G + t * (1 - G))",
        "sin(pi / 2 * G^t)",
        "1 - cos(pi / 2 * G)^t",
        "(exp(t * G) - 1) / (exp(t) - 1)",
        "atan(t * G) / atan(t)",
        "tanh(t * G) / tanh(t)",
        "log(1 + t * G) / log(1 + t)",
        "1 - exp(-t * G / (1 - G))",
        "1 - (1 + t * G / (1 - G)) * exp(-t * G / (1 - G))",
        "G^t * (1 - t * log(G))",
        "2 / pi * asin(G^t)",
        "erf(t * G) / erf(t)",
        "asinh(t * G) / asinh(t)",
        "sec(pi / 3 * G^t) - 1",
        "exp(-t * cot(pi / 2 * G))",
        "sech(t * log(G))",
        "gammaincc(t, -log(G))",
        "betainc(t, 2, G)",
        "1 / 2 + atan(t * tan(pi * (G - 1 / 2))) / pi",
    ],
    (0, 1): ["G^(-log(t))", "t * G^2 + (1 - t) * G", "log(1 - t * G) / log(1 - t)", "1 - (1 - G) * t^G"],
    (-1, 1): ["G * (1 + t * (1 - G))", "G + t * sin(pi * G) / pi"],
    (-math.inf, math.inf): ["G / (G + exp(t) * (1 - G))", "ndtr(t + log(G / (1 - G)))"],
}
TYPED_BASES = {
    "weibull(shape=1.5, scale=2)": "1 - exp(-(x / 2)^1.5)",
    "logistic(loc=0.5, scale=2)": "1 / (1 + exp(-(x - 0.5) / 2))",
    "uniform(scale=4)": "x / 4",
    "lomax(shape=0.5, scale=3)": "1 - (1 + x / 3)^(-0.5)",
}


def wild(rng):
    """Parameters within a decade of 1, and one in eight within three."""
    usual, extreme = spread(rng, 1), spread(rng, 3)
    return lambda domain: (extreme if rng.random() < 1 / 8 else usual)(domain)


def random_stack(seed):
    rng = seeded("random stack", seed)
    return _stack(rng, rng.integers(1, 5), wild(rng))


def _stack(rng, depth, draw):
    if depth == 0:
        return spell(rng.choice(BOUNDED if rng.random() < 0.15 else BASELINES), draw)
    base = _stack(rng, depth - 1, draw)
    name = rng.choice([GENERATORS, TRANSFORMS, PAIRS][rng.choice(3, p=[0.4, 0.35, 0.25])])
    if name in PAIRS:
        other = _stack(rng, rng.integers(depth), draw)
        other = spell("shifted", draw, other) if rng.random() < 0.3 else other  # so that the supports differ
        return spell(name, draw, *rng.permutation([base, other]).tolist())
    if name == "truncated" and rng.random() < 0.5:  # at a plain number, which may lie on a plateau or in a gap
        side, bound = rng.choice(["lower", "upper"]).item(), draw(reference.Domain.REAL)
        with mpmath.workprec(1000):
            cdf = reference.law(base).cdf(bound, 1000)
        if abs(cdf.logit) < 50 and (side == "upper" or reference.law(base).is_proper or bound < 5):
            return spell(name, draw, base, **{side: bound})
    if name == "truncated" and not np.isfinite(gfam.parse(base).ilogsf(-60)):
        return spell("shifted", draw, base)
    return wrap(name, base, rng, draw) if suits(name, base) else spell("scaled", draw, base)


def random_formula(seed):
    """A typed generator over a baseline, and the reference for the two."""
    rng = seeded("random formula", seed)
    text, values, domains = "G", {}, {}
    for name in "abc"[: rng.integers(1, 4)]:
        lower, upper = domains[name] = list(MAPS)[rng.choice(4, p=[0.55, 0.25, 0.1, 0.1])]
        if math.isinf(upper):
            values[name] = float(
                np.clip(wild(rng)(SIGNATURES["normal"].parameters["loc" if lower else "scale"]), -30, 300)
            )
        else:
            values[name] = round(rng.uniform(lower + 0.01, upper - 0.01), 3)
        stage = rng.choice(MAPS[lower, upper]).item().replace("G", "@")
        text = _renamed(stage, name).replace("@", text if text == "G" else f"({text})")
    base = rng.choice(list(TYPED_BASES)).item()
    return gfam.formula_g(gfam.parse(base), text, domains=domains, **values), Typed(TYPED_BASES[base], text, **values)


def _renamed(text, name):
    return re.sub(r"\bt\b", name, text)


def stack_faults(text):
    dist, rng = gfam.parse(text), seeded(text)

    def logs(x):
        values, scales = reference.logs(text, x)
        return values[:3], scales[:3]

    return [*_point_faults(dist, logs, rng), *_fast_faults(dist), *_likelihood_faults(dist, text, rng)]


def formula_faults(dist, typed):
    rng = seeded(repr(dist))

    def logs(x):
        return [float(log) for log in typed.logs(x)[:3]], typed.scales(x)[:3]

    with warnings.catch_warnings(action="ignore", category=gfam.AccuracyWarning):  # the nan is reported
        return [*_point_faults(dist, logs, rng), *_fast_faults(dist), *_score_faults(dist, typed)]


def _quantiles(dist, log_odds):
    logs = -np.logaddexp(0, np.abs(log_odds))
    return np.where(log_odds < 0, dist.ilogcdf(logs), dist.ilogsf(logs))


def _clearance(dist, x):
    """How far x lies from the nearest end of a part, relative to its size. It is negative outside the support."""
    law, (lower, upper) = law_of(dist), dist.support()
    with np.errstate(all="ignore"):
        distance = np.min([np.abs(x - end) for piece in law.chain.pieces(law.values) for end in piece], axis=0)
        return np.where((x < lower) | (x > upper), -distance, distance) / np.abs(x)


def _point_faults(dist, logs, rng):
    """Values at random quantiles and at points that owe nothing to `dist`; and whether those are the quantiles."""
    targets = np.concatenate([rng.logistic(size=2), rng.uniform(-40, 40, 1), rng.uniform(-DEEPEST, DEEPEST, 1)])
    blind = rng.choice([-1, 1, 1], 3) * 10 ** rng.uniform(-2, 2, 3)
    for x, target in zip([*_quantiles(dist, targets), *blind], [*targets, None, None, None], strict=True):
        if np.isnan(x):
            yield f"the quantile at log-odds {target} is nan"
        if not (1e-300 < abs(x) < 1e300 and _clearance(dist, x) > _ROUNDING):
            continue
        try:
            wanted, scales = logs(float(x))
        except ArithmeticError:  # beyond the reference, or in a gap
            continue
        # The reference's density is from a step of 2^-72 x, which stops being small beside an end.
        coarseness = 2.0**-70 / _clearance(dist, x)
        allowed = TOLERANCE * (1 + np.array(scales)) + [coarseness, 0, 0]
        if not min(wanted[1:]) > -DEEPEST - 1:
            continue
        for name, want, most in zip(LOGS, wanted, allowed, strict=True):
            if (got := getattr(dist, name)(x)) != want and not abs(got - want) <= most:
                yield f"{name}({x!r}) = {got}, not {want}"
        if target is not None and abs(wanted[1] - wanted[2] - target) > allowed[1] + allowed[2]:
            # At a kink or a pole, the next double may already lie beyond the target.
            before, after = (dist.logcdf(y) - dist.logsf(y) for y in (x - 1e-13 * abs(x), x + 1e-13 * abs(x)))
            if not before <= target <= after:
                yield f"the quantile at log-odds {target} is {x!r}, where they are {wanted[1] - wanted[2]}"


def _fast_faults(dist):
    """On a dense grid, the fast program gives the careful one's value or gives up."""
    law = law_of(dist)
    x = _quantiles(dist, np.sinh(np.linspace(-1, 1, 1001) * math.asinh(DEEPEST)))
    spokes = 10.0 ** np.linspace(-100, 100, 201)
    x = np.concatenate([x[np.isfinite(x)], spokes, -spokes])

    def run(name, fast, at):
        out = np.empty((1, len(at)))
        compile_function(law.chain, len(law.values), name, fast).run(law.values, {"x": at}, out)
        return out[0]

    clearance = _clearance(dist, x)
    x, is_outside = x[abs(clearance) > _ROUNDING], clearance[abs(clearance) > _ROUNDING] < 0
    for name in (*LOGS, "loghazard"):
        fast, careful = run(name, True, x), run(name, False, x)
        with np.errstate(all="ignore"):
            moved = np.fmax(*(np.abs(run(name, False, x * (1 + step)) - careful) for step in (-1e-11, 1e-11)))
            agrees = np.abs(fast - careful) <= 1e-9 * (1 + np.abs(careful)) + moved
        if len(wrong := np.flatnonzero(np.isfinite(fast) & (is_outside | ~agrees) & (fast != careful))):
            k = wrong[0]
            yield f"the fast {name}({x[k]!r}) = {fast[k]}, and the careful one {careful[k]}"


def _likelihood_faults(dist, text, rng):
    """Along a random direction, on a row of each kind. One exact row lies far in a tail, or close to an end."""
    log_odds = [*np.sort(rng.logistic(size=4)), rng.choice([-1, 1]) * rng.uniform(5, 16)]
    a, b, c, d, far = _quantiles(dist, np.array(log_odds))
    body = np.array([a, b, c, d])
    if not ((abs(body) > 1e-200) & (abs(body) < 1e200)).all() or (np.diff(body) < 1e-9 * abs(body[1:])).any():
        return
    if _clearance(dist, body).min() < 1e-9:
        return
    rows = [row(-math.inf, a), row(a, c), row(b), row(d, math.inf, entry=b)]
    if 1e-200 < abs(far) < 1e200 and _clearance(dist, far) > 1e-9:
        rows.append(row(far))
    try:
        model = dist.bind(**dict.fromkeys(dist.params))
    except ValueError:  # a base must be positive whatever its parameters
        return
    theta = np.array(list(dist.params.values()))
    steps = rng.normal(size=len(theta)) * theta
    try:
        wanted = reference.loglik_along(text, dict(zip(dist.params, steps.tolist(), strict=True)), rows)
    except ArithmeticError:
        return
    like = model.likelihood(sample(rows))
    gradient, hessian = like.value_and_grad(theta)[1], like.hessian(theta)
    # Rounding a parameter moves each of the three by the size of the next, and the Hessian is judged by its own.
    slope, curvature = np.abs(gradient) @ np.abs(steps), np.abs(steps) @ np.abs(hessian) @ np.abs(steps)
    size = 1 + abs(wanted[0]) + slope
    for name, got, want, allowed in (
        ("value", like(theta), wanted[0], 10 * TOLERANCE * size),
        ("slope", gradient @ steps, wanted[1], SLOPE_TOLERANCE * size + TOLERANCE * curvature),
        ("curvature", steps @ hessian @ steps, wanted[2], CURVATURE_TOLERANCE * (size + curvature)),
    ):
        if not abs(got - want) <= allowed:
            yield f"the likelihood's {name} is {got}, not {want}, on {rows}"


def _score_faults(dist, typed):
    """The slope of the log-density in each typed parameter."""
    x = float(dist.ppf(0.3))
    if not dist.support()[0] + 1e-200 < x < min(dist.support()[1] * (1 - 1e-6), 1e200):
        return
    like = dist.bind(**dict.fromkeys(typed.values)).likelihood([x])
    theta = [dist.params[name] for name in like.free]
    with mpmath.workprec(200):
        step, here = mpmath.mpf(2) ** -50, typed.logs(x)[0]
        for name, value, got in zip(like.free, theta, like.value_and_grad(theta)[1], strict=True):
            want = float((typed.logs(x, **{name: value * (1 - step)})[0] - here) / -step)
            if not abs(got * value - want) <= SLOPE_TOLERANCE * (1 + abs(want) + abs(here)):
                yield f"the slope in log {name} at {x!r} is {got * value}, not {want}"


def compression_faults(seed):
    """A random stack on a large sample of its own, censored and entered late, at parameters near and far."""
    texts, rng = (random_stack((seed, attempt)) for attempt in itertools.count()), seeded("compression", seed)
    text = next(text for text in texts if is_compressible(law_of(gfam.parse(text))))
    dist, n = gfam.parse(text), rng.choice([3000, 50_000])
    x, ends = dist.rvs((2, n), rng)
    x = np.where(np.abs(x) < 1e200, x, dist.ppf(1e-3))
    event = (x < ends) | (rng.random(n) < 0.5)
    t = np.where(event, x, ends)
    entry = np.where(rng.random(n) < 0.3, t - np.abs(t) / 3, -np.inf)
    try:
        model = dist.bind(**dict.fromkeys(dist.params))
        sample = [gfam.Sample(x), gfam.Sample(t, event), gfam.Sample(t, event, rng.random(n), entry)][seed % 3]
    except ValueError:  # a base must be positive whatever its parameters, or the draws are beyond the doubles
        return
    theta = np.array(list(dist.params.values()))
    thetas = theta * np.exp(rng.normal(size=(5, len(theta))) * np.array([[0], [0.01], [0.3], [1], [3]]))
    yield from (f"{text}: {fault}" for fault in sum_faults(model, sample, thetas))


def sum_faults(model, data, thetas):
    """The compressed likelihood beside the sum over every point, in the logs of the parameters' sizes."""
    compressed, plain = model.likelihood(data), model.likelihood(data, compress=False)
    for theta in np.array(thetas, float):

        def sums(like, theta=theta):
            with np.errstate(all="ignore"):
                return like(theta), like.value_and_grad(theta)[1] * theta, like.hessian(theta) * np.outer(theta, theta)

        for order, (got, want) in enumerate(zip(sums(compressed), sums(plain), strict=True)):
            if np.isfinite(want).all():
                miss = np.max(np.abs(got - want), initial=0) / np.max(np.abs(want), initial=len(data))
                if not miss <= (1e-12, 1e-11, 1e-9)[order]:
                    yield f"order {order} at {theta.tolist()} is off by {miss:.2g}"
            elif order == 0 and got != want and not np.isnan(want):
                yield f"the value at {theta.tolist()} is {got}, not {want}"
