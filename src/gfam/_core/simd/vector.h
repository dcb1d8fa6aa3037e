/* A vector of doubles as wide as the instruction set that this file is compiled for.
 *
 * GCC and Clang give it + - * / and comparisons; the rest is here. A comparison yields a `mask`: all ones in
 * the lanes where it holds. No result in this file depends on the neighbouring lanes.
 */
#ifndef GFAM_VECTOR_H
#define GFAM_VECTOR_H

#include <stdint.h>

#if defined(__AVX512F__)
#define LANES 8
#define X86(name) _mm512_##name
#elif defined(__AVX2__)
#define LANES 4
#define X86(name) _mm256_##name
#elif defined(__SSE2__)
#define LANES 2
#define X86(name) _mm_##name
#else
#define LANES 2
#endif

#ifdef X86
#include <immintrin.h>
#endif

#define VECTOR_INLINE static inline __attribute__((always_inline))

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t mask __attribute__((vector_size(8 * LANES)));

#define SIGN_BIT 0x8000000000000000u

VECTOR_INLINE vec splat(double x) { return x - (vec){0}; }
VECTOR_INLINE double lane(vec x, int i) { return x[i]; }

VECTOR_INLINE mask below(vec a, vec b) { return (mask)(a < b); }
VECTOR_INLINE mask at_most(vec a, vec b) { return (mask)(a <= b); }
VECTOR_INLINE mask equal(vec a, vec b) { return (mask)(a == b); }
VECTOR_INLINE mask is_nan(vec a) { return (mask)(a != a); }

VECTOR_INLINE vec choose(mask where, vec yes, vec no)
{
#if LANES == 4
    return _mm256_blendv_pd(no, yes, (vec)where);
#else
    return (vec)((where & (mask)yes) | (~where & (mask)no));
#endif
}

VECTOR_INLINE vec zero_where(mask where, vec x) { return (vec)(~where & (mask)x); }
VECTOR_INLINE vec nan_where(mask where, vec x) { return (vec)(where | (mask)x); }
VECTOR_INLINE vec vabs(vec x) { return (vec)((mask)x & ~SIGN_BIT); }

/* `result`, made nan unless low <= x <= high. */
VECTOR_INLINE vec only_within(vec x, double low, double high, vec result)
{
#if LANES == 8 /* compilers would spread each comparison's bits over a whole vector */
    __mmask8 inside = _mm512_cmp_pd_mask(x, splat(low), _CMP_GE_OQ);
    inside = _mm512_mask_cmp_pd_mask(inside, x, splat(high), _CMP_LE_OQ);
    return _mm512_mask_mov_pd(splat(__builtin_nan("")), inside, result);
#else
    return nan_where(~(at_most(splat(low), x) & at_most(x, splat(high))), result);
#endif
}

/* x / y to 2 ulp, for y within 2^+-1000. On eight lanes the divider takes 16 cycles, and this takes 4. */
VECTOR_INLINE vec quotient_core(vec x, vec y)
{
#if LANES == 8
    vec inverse = _mm512_rcp14_pd(y), miss = 1 - y * inverse, first = x * inverse;
    return first + first * (miss + miss * (miss + miss * miss));
#else
    return x / y;
#endif
}

/* x / y to 0.501 ulp, and 2 ulp if x is below 2^-969. Zeros and infinities are left to the divider. */
VECTOR_INLINE vec quotient(vec x, vec y)
{
#if LANES == 8
    vec rough = quotient_core(x, y), exact = rough + (x - rough * y) * _mm512_rcp14_pd(y);
    __mmask8 irregular = _mm512_fpclass_pd_mask(exact, 0xbf); /* all but normal numbers */
    return __builtin_expect(irregular, 0) ? (vec)_mm512_mask_div_pd(exact, irregular, x, y) : exact;
#else
    return x / y;
#endif
}

VECTOR_INLINE int any_lane(mask where)
{
#if LANES == 8
    return _mm512_test_epi64_mask((__m512i)where, (__m512i)where) != 0;
#elif defined(X86)
    return X86(movemask_pd)((vec)where) != 0;
#else
    return (where[0] | where[1]) != 0;
#endif
}

/* vmin and vmax return x when either argument is nan. */
#ifdef X86
VECTOR_INLINE vec vmin(vec limit, vec x) { return X86(min_pd)(limit, x); }
VECTOR_INLINE vec vmax(vec limit, vec x) { return X86(max_pd)(limit, x); }
VECTOR_INLINE vec vsqrt(vec x) { return X86(sqrt_pd)(x); }
#else
VECTOR_INLINE vec vmin(vec limit, vec x) { return choose(below(limit, x), limit, x); }
VECTOR_INLINE vec vmax(vec limit, vec x) { return choose(below(x, limit), limit, x); }
VECTOR_INLINE vec vsqrt(vec x) { return (vec){__builtin_sqrt(x[0]), __builtin_sqrt(x[1])}; }
#endif

VECTOR_INLINE vec clamp(vec x, double low, double high) { return vmin(splat(high), vmax(splat(low), x)); }

/* The lanes whose index is `count` or more: the padding after the last point. */
VECTOR_INLINE mask lanes_from(int count)
{
    vec index;
    for (int i = 0; i < LANES; i++) index[i] = i;
    return at_most(splat(count), index);
}

VECTOR_INLINE double sum_of_lanes(vec x)
{
    double total = x[0];
    for (int i = 1; i < LANES; i++) total += x[i];
    return total;
}

/* The double halfway between low and high when all doubles are counted off in order, so that 64 halvings
 * exhaust any bracket, an infinite one too. */
VECTOR_INLINE vec ordinal_midpoint(vec low, vec high)
{
    mask a = (mask)low ^ (-((mask)low >> 63) | SIGN_BIT), b = (mask)high ^ (-((mask)high >> 63) | SIGN_BIT);
    mask middle = (a & b) + ((a ^ b) >> 1);
    return (vec)(middle ^ (-(~middle >> 63) | SIGN_BIT));
}

#endif
