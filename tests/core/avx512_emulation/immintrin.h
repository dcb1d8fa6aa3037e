/* Stands in for the compiler's header, so that the AVX-512 paths run on any processor, through SIMDe.
 * Compile with this folder on the include path and -D__AVX512F__.
 */
#define SIMDE_NO_NATIVE
#define SIMDE_ENABLE_NATIVE_ALIASES
#pragma push_macro("__AVX512F__")
#undef __AVX512F__
#include <simde/x86/avx512.h>
#pragma pop_macro("__AVX512F__")

/* What SIMDe 0.7 lacks, or rounds differently. */
#undef _mm512_mask_cmp_pd_mask
#undef _mm512_rcp14_pd
#undef _mm512_fpclass_pd_mask
#undef _mm512_fmadd_pd
#undef _mm512_scalef_pd
#define _mm512_mask_cmp_pd_mask(where, a, b, test) ((where) & _mm512_cmp_pd_mask(a, b, test))
#define _mm512_rcp14_pd(y) ((1 + 0x1p-14) / (y))
#define _mm512_fpclass_pd_mask(x, classes) not_normal(x)
#define _mm512_fmadd_pd fused
#define _mm512_scalef_pd scaled
#define __mmask8 simde__mmask8

static inline __mmask8 not_normal(__m512d x)
{
    __mmask8 found = 0;
    for (int i = 0; i < 8; i++) found |= !__builtin_isnormal(x[i]) << i;
    return found;
}

static inline __m512d fused(__m512d a, __m512d b, __m512d c)
{
    for (int i = 0; i < 8; i++) c[i] = __builtin_fma(a[i], b[i], c[i]);
    return c;
}

static inline __m512d scaled(__m512d x, __m512d k)
{
    for (int i = 0; i < 8; i++) x[i] = k[i] == k[i] ? __builtin_ldexp(x[i], __builtin_floor(k[i])) : k[i];
    return x;
}
