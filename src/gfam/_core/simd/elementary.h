/* exp, expm1, log and log1p of a vector.
 *
 * libm is scalar (5 to 10 times slower per point), and libmvec is glibc's alone and allows 4 ulp. Each function
 * comes in two forms. The `_core` form has no special cases and holds on the range it states. The other takes
 * any double. The error bounds hold with and without fused multiply-add; tests/core/ enforces them.
 */
#ifndef GFAM_ELEMENTARY_H
#define GFAM_ELEMENTARY_H

#include "coefficients.h"
#include "lookups.h"
#include "vector.h"

#define LN2_HIGH 0x1.62e42fee00000p-1 /* 32 bits, so that its product with an exponent is exact */
#define LN2_LOW 0x1.a39ef35793c76p-33
#define SQRT_HALF 0x1.6a09e667f3bcdp-1
#define MANTISSA_BITS 0x000fffffffffffffu
#define BITS_OF_ONE 0x3ff0000000000000u
#define ROUNDER (0x1.8p52 + 1023) /* adding it leaves a rounded, biased exponent in the low bits */
#define INF __builtin_inf()

/* 2^k for whole k in [-1022, 1023]. */
VECTOR_INLINE vec power_of_two(vec k) { return (vec)((mask)(k + ROUNDER) << 52); }

/* The unbiased exponent field of a positive double's bits. */
VECTOR_INLINE vec exponent_of(mask bits) { return (vec)((bits >> 52) | (mask)splat(0x1p52)) - (0x1p52 + 1023); }

/* x / 2^exponent_of(x), in [1, 2), for normal x. */
VECTOR_INLINE vec mantissa_of(vec x) { return (vec)(((mask)x & MANTISSA_BITS) | BITS_OF_ONE); }

/* exp(x) = scale (1 + rest), where scale = 2^k. One reduction serves both exp and expm1. */
typedef struct {
    vec k, scale, rest;
} exp_parts;

/* The same, with the r of x = k log(2) + r still in the place of the rest. */
VECTOR_INLINE exp_parts exp_reduce(vec x)
{
    vec rounded = x * 0x1.71547652b82fep0 + ROUNDER, k = rounded - ROUNDER;
    return (exp_parts){k, (vec)((mask)rounded << 52), (x - k * LN2_HIGH) - k * LN2_LOW};
}

/* |r| <= log(2) / 2. Horner's rule in r^2 has half the latency of Horner's in r, and no more operations. */
VECTOR_INLINE vec expm1_reduced(vec r)
{
    const double *c = EXP_TERMS;
    vec r2 = r * r, sum = c[8] + c[9] * r;
    for (int k = 6; k >= 0; k -= 2) sum = sum * r2 + (c[k] + c[k + 1] * r);
    return r + r2 * sum;
}

VECTOR_INLINE exp_parts exp_split(vec x)
{
    exp_parts e = exp_reduce(x);
    e.rest = expm1_reduced(e.rest);
    return e;
}

/* |x| <= 708; 1.1 ulp and 2.5 ulp, the latter just above x = log(2) / 2. */
VECTOR_INLINE vec exp_of(exp_parts e) { return e.scale + e.scale * e.rest; }
VECTOR_INLINE vec expm1_of(exp_parts e) { return (e.scale - 1) + e.scale * e.rest; }
VECTOR_INLINE vec expm1_core(vec x) { return expm1_of(exp_split(x)); }

#if LANES == 8
/* Two registers hold a table of 16, which one instruction reads by the low bits of `index`. That takes a fifth off
 * exp and log. With fewer lanes a lookup costs more than it saves, and expm1 would need a second table. */
VECTOR_INLINE vec look_up(const double *table, vec index)
{
    return _mm512_permutex2var_pd(_mm512_loadu_pd(table), (__m512i)index, _mm512_loadu_pd(table + 8));
}

/* For exp alone: as `exp_reduce`, but k is to a sixteenth, so the scale is rounded. */
VECTOR_INLINE exp_parts exp_only_reduce(vec x)
{
    vec rounded = x * 0x1.71547652b82fep0 + 0x1.8p48, k = rounded - 0x1.8p48;
    return (exp_parts){k, _mm512_scalef_pd(look_up(EXP_POWERS, rounded), k), (x - k * LN2_HIGH) - k * LN2_LOW};
}

VECTOR_INLINE vec exp_only_rest(vec r)
{
    const double *c = SHORT_EXP_TERMS;
    vec r2 = r * r;
    return r + r2 * ((c[0] + c[1] * r) + r2 * ((c[2] + c[3] * r) + r2 * (c[4] + c[5] * r)));
}

VECTOR_INLINE vec vexp(vec x)
{
    exp_parts e = exp_only_reduce(clamp(x, -750, 750));
    vec power = look_up(EXP_POWERS, e.k + 0x1.8p48); /* scaled last, to reach both the subnormals and overflow */
    return _mm512_scalef_pd(power + power * exp_only_rest(e.rest), e.k);
}
#else
VECTOR_INLINE exp_parts exp_only_reduce(vec x) { return exp_reduce(x); }
VECTOR_INLINE vec exp_only_rest(vec r) { return expm1_reduced(r); }

VECTOR_INLINE vec vexp(vec x)
{
    exp_parts e = exp_split(clamp(x, -750, 750));
    vec part = clamp(e.k, -1000, 1000); /* two factors reach both the subnormals and overflow */
    return (1 + e.rest) * power_of_two(part) * power_of_two(e.k - part);
}
#endif

VECTOR_INLINE vec exp_core(vec x)
{
    exp_parts e = exp_only_reduce(x);
    return e.scale + e.scale * exp_only_rest(e.rest);
}

VECTOR_INLINE vec vexpm1(vec x)
{
    exp_parts e = exp_split(clamp(x, -750, 750));
    vec part = clamp(e.k, -1000, 1000);
    e.scale = power_of_two(part);
    return expm1_of(e) * power_of_two(vmax(splat(0), e.k - part));
}

/* x = 2^k m, with m within a factor sqrt(2) of the centre. */
typedef struct {
    vec k, m;
} log_parts;

VECTOR_INLINE log_parts log_split(vec x, vec centre)
{
    mask lowest = (mask)(centre * SQRT_HALF), above = (mask)x + (BITS_OF_ONE - lowest);
    return (log_parts){exponent_of(above), (vec)((above & MANTISSA_BITS) + lowest)};
}

/* 2 atanh(s) / s - 2 for |s| <= 3 - 2 sqrt(2). */
VECTOR_INLINE vec atanh_excess(vec s)
{
    const double *c = LOG_TERMS;
    vec z = s * s, z2 = z * z;
    return z * ((c[0] + c[1] * z) + z2 * ((c[2] + c[3] * z) + z2 * ((c[4] + c[5] * z) + z2 * c[6])));
}

/* A logarithm's argument as 2^k (1 + f), and the small s in which the rest is a polynomial. In either form the
 * leading term holds the exact f, so the rounding of s enters at second order. */
typedef struct {
    vec k, f, s;
} log_terms;

#if LANES == 8
VECTOR_INLINE vec log_entry(const double *table, vec f) { return look_up(table, f * 22 + 0x1.8p52); }

/* 1 + s = (1 + f) inverse. */
VECTOR_INLINE log_terms log_terms_of(vec k, vec f)
{
    vec inverse = log_entry(LOG_INVERSES, f);
    return (log_terms){k, f, _mm512_fmadd_pd(f, inverse, inverse - 1)};
}

VECTOR_INLINE vec log_join(log_terms t)
{
    const double *c = SHORT_LOG_TERMS;
    vec s2 = t.s * t.s, sum = c[6] + c[7] * t.s;
    for (int k = 4; k >= 0; k -= 2) sum = sum * s2 + (c[k] + c[k + 1] * t.s);
    vec rest = s2 * sum + (t.k * LN2_LOW + log_entry(LOG_OFFSETS, t.f));
    return t.k * LN2_HIGH + _mm512_fmadd_pd(t.f, log_entry(LOG_INVERSES, t.f), rest);
}
#else
/* s = f / (2 + f). */
VECTOR_INLINE log_terms log_terms_of(vec k, vec f) { return (log_terms){k, f, f / (2 + f)}; }

VECTOR_INLINE vec log_join(log_terms t)
{
    return t.k * LN2_HIGH + (t.f + (t.k * LN2_LOW - t.s * (t.f - atanh_excess(t.s))));
}
#endif

VECTOR_INLINE log_terms log_reduce(vec x)
{
    log_parts p = log_split(x, splat(1));
    return log_terms_of(p.k, p.m - 1);
}

/* Scaling x itself, not the rounded 1 + x, keeps its low bits. */
VECTOR_INLINE log_terms log1p_reduce(vec x)
{
    mask exponent = ((mask)(1 + x) + (BITS_OF_ONE - (mask)splat(SQRT_HALF))) & ~MANTISSA_BITS;
    vec shrink = (vec)(2 * BITS_OF_ONE - exponent);
    return log_terms_of(exponent_of(exponent), x * shrink + (shrink - 1));
}

/* For log(1 - p), given both p and its complement; 1 - p must be normal. */
VECTOR_INLINE log_terms log_complement_reduce(vec p, vec complement)
{
    log_parts parts = log_split(complement, splat(1));
    return log_terms_of(parts.k, choose(equal(parts.k, splat(0)), -p, parts.m - 1));
}

VECTOR_INLINE log_terms log_ratio_reduce(vec x, vec y)
{
    log_parts p = log_split(x, y);
    return (log_terms){p.k, splat(0), quotient(p.m - y, p.m + y)};
}

/* Here f would need a second division, so s leads. */
VECTOR_INLINE vec log_ratio_join(log_terms t)
{
    return t.k * LN2_HIGH + (2 * t.s + (t.k * LN2_LOW + t.s * atanh_excess(t.s)));
}

/* Positive normal x; 1 ulp, near x = sqrt(2) and sqrt(1/2). */
VECTOR_INLINE vec log_core(vec x) { return log_join(log_reduce(x)); }

/* -1 < x < 2^1022; 1.6 ulp, just above x = sqrt(2) - 1. */
VECTOR_INLINE vec log1p_core(vec x) { return log_join(log1p_reduce(x)); }

/* log(2^shift x / y) for x and y in [2^-500, 2^500]; 2.5 ulp, however close x is to y. */
VECTOR_INLINE vec log_ratio_core(vec x, vec y, vec shift)
{
    log_terms t = log_ratio_reduce(x, y);
    t.k += shift;
    return log_ratio_join(t);
}

/* x = 2^k m with m in [1, 2), subnormals included. */
VECTOR_INLINE log_parts normalise(vec x)
{
    mask subnormal = below(x, splat(0x1p-1022));
    x = choose(subnormal, x * 0x1p54, x);
    return (log_parts){exponent_of((mask)x) - zero_where(~subnormal, splat(54)), mantissa_of(x)};
}

VECTOR_INLINE vec with_log_edges(vec x, vec result)
{
    result = choose(equal(x, splat(0)), splat(-INF), choose(equal(x, splat(INF)), x, result));
    return nan_where(~at_most(splat(0), x), result);
}

VECTOR_INLINE vec vlog(vec x)
{
    log_parts whole = normalise(x), p = log_split(whole.m, splat(1));
    return with_log_edges(x, log_join(log_terms_of(whole.k + p.k, p.m - 1)));
}

VECTOR_INLINE vec vlog1p(vec x)
{
    mask huge = below(splat(0x1p1000), x);
    vec result = log1p_core(choose(huge, x * 0x1p-64, x));
    return with_log_edges(1 + x, result + zero_where(~huge, splat(64 * (LN2_HIGH + LN2_LOW))));
}

/* log(x / y) for any x, and positive finite y. */
VECTOR_INLINE vec vlog_ratio(vec x, vec y)
{
    log_parts top = normalise(x), bottom = normalise(y);
    return with_log_edges(x, log_ratio_core(top.m, bottom.m, top.k - bottom.k));
}

#endif
