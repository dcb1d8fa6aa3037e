"""Write the coefficients of the vector kernels.

    python tools/coefficients.py > src/gfam/_core/simd/coefficients.h

Each polynomial interpolates its function at Chebyshev nodes, which is within a
fraction of a bit of the minimax fit. Each ratio of polynomials is a least-squares fit
of the relative error, at twice as many such nodes as it has coefficients.
"""

from fractions import Fraction

import mpmath as mp
import numpy as np

mp.mp.dps = 80
MILLS_CENTRE = 4
PROBIT_SPLIT = 9
GAMMA_CENTRE = 2.5


def exp_remainder(r):
    return mp.hyp1f1(1, 3, r) / 2


def log_remainder(z):
    return (2 * mp.atanh(mp.sqrt(z)) / mp.sqrt(z) - 2) / z


def mills_remainder(t):
    z = MILLS_CENTRE * (1 + t) / (1 - t)
    return (mp.npdf(z) / mp.ncdf(-z) - z) * (z + MILLS_CENTRE)


def hazard_growth(z):
    return (mp.npdf(z) / mp.ncdf(-z) / mp.sqrt(2 / mp.pi) - 1) / z


def probit(log_odds):
    start = log_odds / (mp.sqrt(log_odds / 2 + 0.64) + 0.8)
    return mp.findroot(lambda z: mp.log(mp.ncdf(z) / mp.ncdf(-z)) - log_odds, start)


def probit_centre(square):
    return probit(mp.sqrt(square)) / mp.sqrt(square)


def probit_tail(offset):
    root = offset + mp.sqrt(PROBIT_SPLIT)
    return probit(mp.log(mp.expm1(root**2))) / root


def upper_gamma(t, u):
    z, s = 2 * (1 + GAMMA_CENTRE) / (1 - t) - GAMMA_CENTRE, (u - 1) / 2
    return z ** (1 - s) * mp.exp(z) * mp.gammainc(s, z)


def chebyshev_nodes(count):
    return [mp.cospi((k + mp.mpf(0.5)) / count) for k in range(count)]


def ratio_fit(function, top, terms):
    """Numerator, denominator and relative error on [0, top]. Each round is linear, weighted by the last denominator."""
    x = [(1 + mp.mpf(top)) ** ((1 + node) / 2) - 1 for node in chebyshev_nodes(4 * terms)]
    y, denominator = [function(at) for at in x], [1] * terms
    for _ in range(5):
        weights = [1 / mp.polyval(denominator, at, asc=True) for at in x]
        rows = [
            [w * at**k / value for k in range(terms)] + [-w * at**k for k in range(1, terms)]
            for at, value, w in zip(x, y, weights, strict=True)
        ]
        solution = list(mp.lu_solve(mp.matrix(rows), mp.matrix(weights)))
        numerator, denominator = solution[:terms], [1, *solution[terms:]]
    assert min(solution) > 0, "Horner's rule would cancel"
    fitted = [mp.polyval(numerator, at, asc=True) / mp.polyval(denominator, at, asc=True) for at in x]
    return numerator, denominator, max(abs(fit / value - 1) for fit, value in zip(fitted, y, strict=True))


def surface_fit(function, rows, columns):
    """The coefficients of t^row u^column on [-1, 1]^2, and the largest error along an edge and a diagonal."""
    t, u = chebyshev_nodes(rows), chebyshev_nodes(columns)
    left, right = (mp.matrix([[x**k for k in range(len(nodes))] for x in nodes]) ** -1 for nodes in (t, u))
    table = (left * mp.matrix([[function(x, y) for y in u] for x in t]) * right.T).tolist()
    checks = [(x, y) for x in mp.linspace(-1, 0.999, 40) for y in (mp.mpf(-1), x)]
    fitted = [mp.polyval([mp.polyval(row, y, asc=True) for row in table], x, asc=True) for x, y in checks]
    return table, max(abs(fit - function(*at)) for fit, at in zip(fitted, checks, strict=True))


def uniform_expansion(terms):
    """The Taylor coefficients g[1], g[2], ... of eta / u, where u du/deta = eta (1 + skew u - (1 - skew^2) u^2 / 4).

    Each is a polynomial in the skew, of the parity of its index, and is given by its nonzero coefficients.
    """

    def product(first, second, n, skipped=0):
        """The coefficient of eta^n in the product of two series, less some terms at either end."""
        return sum((first[k] * second[n - k] for k in range(skipped, n + 1 - skipped)), 0 * one)

    one, skew = (np.polynomial.Polynomial(np.array([*map(Fraction, c)])) for c in ([1], [0, 1]))
    u, g = [one], [one]  # u holds u / eta
    for n in range(1, terms + 1):
        right = skew * u[n - 1] - (one - skew * skew) * product(u, u, n - 2) / 4
        u.append(right / (n + 2) - product(u, u, n, skipped=1) / 2)
        g.append(-u[n] - product(u, g, n, skipped=1))
    return [g[n].coef[n % 2 :: 2] for n in range(1, terms + 1)]


def lines(numbers):
    return [" ".join(f"{float(c).hex()}," for c in numbers[k : k + 4]) for k in range(0, len(numbers), 4)]


def write(name, comment, numbers):
    print(f"\n/* {comment} */\nstatic const double {name}[{len(numbers)}] = {{")
    print(*(f"    {line}" for line in lines(numbers)), "};", sep="\n")


def write_table(name, comment, rows):
    print(f"\n/* {comment} */\nstatic const double {name}[{len(rows)}][{max(map(len, rows))}] = {{")
    print(*("    {" + "\n     ".join(lines(row)).rstrip(",") + "}," for row in rows), "};", sep="\n")


POLYNOMIALS = [
    ("EXP", "(expm1(r) - r) / r^2 for |r| <= log(2) / 2", exp_remainder, (-0.3466, 0.3466), 10),
    ("LOG", "(2 atanh(s) / s - 2) / s^2, in s^2 <= (3 - 2 sqrt(2))^2", log_remainder, (0, 0.02944), 7),
    (
        "MILLS",
        "(normal hazard(z) - z) (z + 4), in t = (z - 4) / (z + 4)",
        mills_remainder,
        (-1, 1 - mp.mpf(10) ** -12),
        28,
    ),
]
RATIOS = [
    ("HAZARD", "(normal hazard(z) / hazard(0) - 1) / z, for z <= 20.5", hazard_growth, 20.5),
    ("PROBIT_CENTRE", "z / v at the normal log-odds v, in v^2 <= 81", probit_centre, PROBIT_SPLIT**2),
    ("PROBIT_TAIL", "z / r at the normal tail exp(-r^2), in r - 3 <= 11.5", probit_tail, 11.5),
]

print("/* Written by tools/coefficients.py. Lowest power first. */")
for name, meaning, function, interval, terms in POLYNOMIALS:
    coefficients, error = mp.chebyfit(function, interval, terms, error=True, asc=True)
    write(f"{name}_TERMS", f"{meaning}; error {float(error):.1e}", coefficients)
for name, meaning, function, top in RATIOS:
    *parts, error = ratio_fit(function, top, 10)
    write_table(f"{name}_RATIO", f"{meaning}; relative error {float(error):.1e}", parts)
table, error = surface_fit(upper_gamma, 28, 14)
meaning = "z^(1 - s) e^z Gamma(s, z) for z >= 1 and -1 <= s <= 0: rows in 1 - 7 / (z + 2.5), columns in 2 s + 1"
write_table("UPPER_GAMMA_TERMS", f"{meaning};\n * error {float(error):.1e}", table)
meaning = "(eta / u - 1) / eta of large_shapes.pxi: rows in eta, columns in skew^2; even rows lack a factor of skew"
write_table("LARGE_SHAPE_TERMS", meaning, uniform_expansion(28))
