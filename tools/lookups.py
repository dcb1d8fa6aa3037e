"""Write the tables that AVX-512 holds in registers for exp and log.

    python tools/lookups.py > src/gfam/_core/simd/lookups.h

Each polynomial is a least-squares fit at Chebyshev nodes.
"""

import mpmath as mp

mp.mp.dps = 80
ENTRIES = 16
LOG_STEPS = 22  # to a unit of f, so that 16 of them cover sqrt(1/2) <= 1 + f <= sqrt(2)


def write(name, comment, numbers):
    print(f"\n/* {comment} */\nstatic const double {name}[{len(numbers)}] = {{")
    for k in range(0, len(numbers), 4):
        print("   ", *(f"{float(number).hex()}," for number in numbers[k : k + 4]))
    print("};")


def write_fit(name, meaning, function, reach, terms):
    """For (function(r) - r) / r^2."""
    nodes = [reach * mp.cospi((k + mp.mpf(0.5)) / 64) for k in range(64)]
    powers, wanted = mp.matrix([[r ** (k + 2) for k in range(terms)] for r in nodes]), [function(r) - r for r in nodes]
    coefficients = mp.lu_solve(powers, wanted)
    error = mp.norm(powers * coefficients - mp.matrix(wanted), mp.inf)
    write(
        name, f"({meaning}(r) - r) / r^2 for |r| <= {reach}; {meaning} errs by {float(error):.1e}", list(coefficients)
    )


print("/* Written by tools/lookups.py. Lowest power first. */")
write("EXP_POWERS", "2^(j / 16)", [2 ** (mp.mpf(j) / ENTRIES) for j in range(ENTRIES)])
write_fit("SHORT_EXP_TERMS", "expm1", mp.expm1, 0.02167, 6)
inverses = [mp.mpf(LOG_STEPS / (LOG_STEPS + (j + 6) % ENTRIES - 6)) for j in range(ENTRIES)]
write("LOG_INVERSES", "1 / (1 + j / 22), for j from -6 to 9 modulo 16", inverses)
write("LOG_OFFSETS", "inverse - 1 - log(inverse)", [inverse - 1 - mp.log(inverse) for inverse in inverses])
write_fit("SHORT_LOG_TERMS", "log1p", mp.log1p, 0.0313, 8)
