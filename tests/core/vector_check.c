/* Measures the vector exp, expm1, log, log1p, log-ratio and quotient in ulps against long double libm.
 * The bounds are those that the headers state.
 *
 * Prints the worst error of each and where it fell, and exits with 1 if any is over its bound. The optional
 * argument is the number of random points in each range.
 */
#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "elementary.h"

_Static_assert(LDBL_MANT_DIG >= 64, "the reference needs a long double that is wider than a double");

#define COUNT(array) (sizeof(array) / sizeof *(array))

/* Every function takes (x, y); only the ratios read y. */
#define UNARY(name, exact)                                   \
    static vec call_##name(vec x, vec y) { return name(x); } \
    static long double exact_##name(double x, double y) { return exact(x); }

UNARY(vexp, expl)
UNARY(vexpm1, expm1l)
UNARY(vlog, logl)
UNARY(vlog1p, log1pl)
UNARY(exp_core, expl)
UNARY(expm1_core, expm1l)
UNARY(log_core, logl)
UNARY(log1p_core, log1pl)

static vec call_vlog_ratio(vec x, vec y) { return vlog_ratio(x, y); }
static vec call_log_ratio_core(vec x, vec y) { return log_ratio_core(x, y, splat(0)); }

static vec call_quotient(vec x, vec y) { return quotient(x, y); }
static long double exact_quotient(double x, double y) { return (long double)x / y; }

static long double exact_ratio(double x, double y)
{
    long double ratio = (long double)x / y;
    return ratio > 0.5 && ratio < 2 ? log1pl(((long double)x - y) / y) : logl(ratio);
}

typedef struct {
    const char *name;
    vec (*call)(vec, vec);
    long double (*exact)(double, double);
    double bound, low, high; /* in ulps, for x and y from low to high */
    int is_ratio;
    double worst, worst_x, worst_y;
} Function;

#define ROW(name, ...) {#name, call_##name, exact_##name, __VA_ARGS__}

static Function functions[] = {
    ROW(vexp, 1.1, -INF, INF),
    ROW(exp_core, 1.1, -708, 708),
    ROW(vexpm1, 2.5, -INF, INF),
    ROW(expm1_core, 2.5, -708, 708),
    ROW(vlog, 1.0, -INF, INF),
    ROW(log_core, 1.0, DBL_MIN, DBL_MAX),
    ROW(vlog1p, 1.6, -INF, INF),
    ROW(log1p_core, 1.6, -1 + 0x1p-53, 0x1p1022),
    {"vlog_ratio", call_vlog_ratio, exact_ratio, 2.5, -INF, INF, 1},
    {"log_ratio_core", call_log_ratio_core, exact_ratio, 2.5, 0x1p-500, 0x1p500, 1},
    ROW(quotient, 2, -INF, INF, 1),
    ROW(quotient, 0.501, 0x1p-969, DBL_MAX, 1),
};

/* Each is tried with both signs, and with its neighbours. */
static const double SPECIALS[] = {
    0, 0x1p-1074, 0x1p-1050, DBL_MIN, 0x1p-500, 0x1p-54, 0x1p-53, 0x1p-52, 0.34657359027997264, 0.41421356237309503,
    0.5, SQRT_HALF, 1, 2 * SQRT_HALF, 2, 37.42994775023705, 693.1471805599453, 708, 708.3964185322641,
    709.782712893384, 710, 744.4400719213812, 745.1332191019411, 750, 0x1p52, 0x1p53, 0x1p500, 0x1p1000, 0x1p1022,
    DBL_MAX, INF, NAN,
};

static uint64_t random_bits(void)
{
    static uint64_t counter; /* SplitMix64 */
    uint64_t z = counter += 0x9e3779b97f4a7c15u;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9u;
    z = (z ^ z >> 27) * 0x94d049bb133111ebu;
    return z ^ z >> 31;
}

static double between(double low, double high) { return low + (high - low) * 0x1p-53 * (random_bits() >> 11); }
static double any_size(void) { return ldexp(between(-1, 1), -(int)(random_bits() % 60)); }

static double any_double(void)
{
    uint64_t bits = random_bits();
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

static double error_in_ulps(double got, long double want)
{
    if (isnan(got) || isnan(want)) return isnan(got) && isnan(want) ? 0 : INF;
    if (isinf(got) || isinf((double)want)) return got == (double)want ? 0 : INF;
    if (want == 0) return got == 0 ? 0 : INF;
    return fabsl(got - want) / ldexpl(1, ilogbl(fmaxl(fabsl(want), DBL_MIN)) - 52);
}

/* The point sits in a random lane among arbitrary neighbours, which must not matter. */
static void try_point(Function *f, double x, double y)
{
    if (x < f->low || x > f->high || (isnan(x) && isfinite(f->high))) return;
    if (f->is_ratio && !(y > 0 && y < INF && y >= f->low && y <= f->high)) return;
    vec xs = splat(any_double()), ys = splat(1);
    int at = random_bits() % LANES;
    xs[at] = x;
    ys[at] = y;
    double error = error_in_ulps(f->call(xs, ys)[at], f->exact(x, y));
    if (error > f->worst) f->worst = error, f->worst_x = x, f->worst_y = y;
}

static void try_specials(Function *f)
{
    for (size_t i = 0; i < COUNT(SPECIALS); i++)
        for (size_t j = 0; j < (f->is_ratio ? COUNT(SPECIALS) : 1); j++)
            for (int sign = -1; sign <= 1; sign += 2) {
                double x = sign * SPECIALS[i];
                try_point(f, x, SPECIALS[j]);
                try_point(f, nextafter(x, INF), SPECIALS[j]);
                try_point(f, nextafter(x, -INF), SPECIALS[j]);
            }
}

static void try_at_random(Function *f)
{
    double y = fabs(any_double()), unit = f->is_ratio ? y : 1;
    try_point(f, any_double(), y);
    try_point(f, DBL_MIN * any_size(), f->is_ratio ? DBL_MIN * fabs(any_size()) : y);
    try_point(f, unit * between(-760, 760), y);
    try_point(f, unit * between(-1.5, 3), y);
    try_point(f, unit * any_size(), y);
    try_point(f, unit * (any_size() + 1), y);
    try_point(f, unit * (any_size() - 1), y);
}

/* The few operations that are written separately for each width. */
static int lane_operations_hold(void)
{
    int holds = !any_lane(lanes_from(LANES));
    for (int at = 0; at < LANES; at++) {
        vec x = splat(4);
        x[at] = NAN;
        vec chosen = choose(is_nan(x), splat(9), x), expected = splat(2);
        expected[at] = 3;
        holds &= any_lane(is_nan(x)) && !any_lane(~equal(vsqrt(chosen), expected));
        holds &= isnan(clamp(x, 0, 1)[at]) && sum_of_lanes(clamp(chosen, 5, 7)) == 5 * LANES + 2;
        holds &= sum_of_lanes(zero_where(lanes_from(at), splat(1))) == at;
    }
    return holds;
}

int main(int argc, char **argv)
{
    long points = argc > 1 ? atol(argv[1]) : 100000;
    int failed = !lane_operations_hold();
    printf("%d lanes%s\n", LANES, failed ? ", whose operations are wrong" : "");
    for (Function *f = functions; f < functions + COUNT(functions); f++) {
        try_specials(f);
        for (long k = 0; k < points; k++) try_at_random(f);
        printf("%-15s %.3f ulp (bound %.1f) at x = %.17g", f->name, f->worst, f->bound, f->worst_x);
        printf(f->is_ratio ? ", y = %.17g\n" : "\n", f->worst_y);
        failed |= f->worst > f->bound;
    }
    return failed;
}
