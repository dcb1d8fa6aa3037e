"""Models to test, spelled out from the reference's signatures so that a new entry needs no test code."""

import math

import numpy as np
from reference import LINKS, SIGNATURES, Domain, law

import gfam

FUNCTIONS = ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard", "loghazard", "cumhazard", "reversed_hazard"]
INVERSES = ["ppf", "isf", "ilogcdf", "ilogsf"]
BASELINES = [name for name, signature in SIGNATURES.items() if not signature.bases]
TRANSFORMS = [name for name, signature in SIGNATURES.items() if callable(signature.support)]  # and combinations
GENERATORS = [name for name in SIGNATURES if name not in BASELINES + TRANSFORMS]
# What other entries are tried over. A longer list would redraw all their cases; `random_models` takes every baseline.
_BASES = [name for name in BASELINES if name not in ("generalized_gamma", "spline")]
# The support of the outer distribution that each link of `tx` asks for, as the baselines that have it.
OUTERS = {link: [name for name in _BASES if SIGNATURES[name].support == ends] for link, ends in LINKS.items()}


def spread(rng, decades):
    """Parameters drawn log-uniformly within that many decades of 1."""

    def draw(domain):
        size = float(f"{10 ** rng.uniform(-decades, decades):.3g}")
        if domain is Domain.SIGNED_UNIT:
            return round(rng.uniform(-1, 1), 3)
        if domain is Domain.OPEN_UNIT:
            return float(f"{size / (1 + size):.6g}")
        return size if domain is Domain.POSITIVE else size * rng.choice([-1, 1]).item()

    return draw


def extreme(rng):
    """Parameters at 1e-3 or 1e3, or at an end of their range."""

    def draw(domain):
        choices = {Domain.POSITIVE: [1e-3, 1e3], Domain.REAL: [-1e3, -1e-3, 0, 1e3], Domain.SIGNED_UNIT: [-1, 1]}
        return rng.choice(choices.get(domain, [1e-3, 0.999])).item()

    return draw


def spell(name, draw, *bases, **options):
    """The text of an entry over `bases`, with its parameters from `draw`."""
    parameters = SIGNATURES[name].parameters
    if Domain.COUNT in parameters.values():
        values = sorted(math.ceil(3 * draw(Domain.POSITIVE)) for _ in parameters)
    elif name == "spline":  # with these knots, bends within 0.07 of the slope leave it rising
        slope, bends = draw(Domain.POSITIVE), [draw(Domain.SIGNED_UNIT) for _ in range(2)]
        values = [draw(Domain.REAL), slope, *(0.07 * slope * bend for bend in bends)]
        options = {"knots": (0.2, 0.7, 1.5, 4), "link": ("hazard", "odds", "normal")[round(1000 * bends[0]) % 3]}
    else:
        values = [draw(domain) for domain in parameters.values()]
    arguments = [
        *bases,
        *(f"{key}={value!r}" for key, value in [*zip(parameters, values, strict=True), *options.items()]),
    ]
    return f"{name}({', '.join(arguments)})"


def wrap(name, base, rng, draw):
    """A generator over `base`. A second base, if it takes one, is picked at random."""
    if name == "tx":
        link = str(rng.choice(list(LINKS)))
        return spell(name, draw, base, spell(rng.choice(OUTERS[link]), draw), link=link)
    if name == "truncated":
        return spell(name, draw, base, **_bounds(base, rng))
    others = [spell(rng.choice(_BASES), draw) for _ in SIGNATURES[name].bases[1:]]
    return spell(name, draw, base, *others)


def _bounds(base, rng):
    """One bound or two, in the body of `base` or far in a tail."""
    dist, depth = gfam.parse(base), rng.choice([0.5, 3, 50])
    bounds = np.sort((dist.ilogsf if rng.random() < 0.5 else dist.ilogcdf)([-depth, -depth - rng.exponential(2)]))
    lower, upper = dist.support()
    inside = [(key, x) for key, x in zip(("lower", "upper"), bounds.tolist(), strict=True) if lower < x < upper]
    return dict([inside, inside[:1], inside[1:]][rng.integers(3) if bounds[0] < bounds[1] else 1])


def suits(name, base):
    """Whether `name` takes `base`."""
    if name in ("reciprocal", "negated") and not law(base).is_proper:
        return False
    return name not in ("powered", "reciprocal", "log_of") or law(base).support[0] >= 0


def example(name, rng, draw):
    """A baseline, or another entry over a random baseline."""
    while name not in BASELINES:
        if suits(name, base := spell(rng.choice(_BASES), draw)):
            return wrap(name, base, rng, draw)
    return spell(name, draw)


def transformed_stack(rng, depth, draw):
    """`depth` transforms and generators, in any order, over a random baseline."""
    text = spell(rng.choice(_BASES), draw)
    for is_transform in rng.permutation([True, *(rng.random(depth - 1) < 0.5)]):
        names = [name for name in (TRANSFORMS if is_transform else GENERATORS) if suits(name, text)]
        text = wrap(rng.choice(names), text, rng, draw)
    return text


def stack(rng, depth, draw):
    """`depth` random generators over a random baseline."""
    text = spell(rng.choice(_BASES), draw)
    for _ in range(depth):
        text = wrap(rng.choice(GENERATORS), text, rng, draw)
    return text


def seeded(*words):
    """A generator whose seed depends on `words` alone, so that a new entry leaves the others' cases as they were."""
    return np.random.default_rng(list(repr(words).encode()))
