/* Written by tools/lookups.py. Lowest power first. */

/* 2^(j / 16) */
static const double EXP_POWERS[16] = {
    0x1.0000000000000p+0, 0x1.0b5586cf9890fp+0, 0x1.172b83c7d517bp+0, 0x1.2387a6e756238p+0,
    0x1.306fe0a31b715p+0, 0x1.3dea64c123422p+0, 0x1.4bfdad5362a27p+0, 0x1.5ab07dd485429p+0,
    0x1.6a09e667f3bcdp+0, 0x1.7a11473eb0187p+0, 0x1.8ace5422aa0dbp+0, 0x1.9c49182a3f090p+0,
    0x1.ae89f995ad3adp+0, 0x1.c199bdd85529cp+0, 0x1.d5818dcfba487p+0, 0x1.ea4afa2a490dap+0,
};

/* (expm1(r) - r) / r^2 for |r| <= 0.02167; expm1 errs by 1.1e-20 */
static const double SHORT_EXP_TERMS[6] = {
    0x1.0000000000004p-1, 0x1.5555555555558p-3, 0x1.555555547cd9fp-5, 0x1.111111109fabfp-7,
    0x1.6c18434e37694p-10, 0x1.a01b7073cea51p-13,
};

/* 1 / (1 + j / 22), for j from -6 to 9 modulo 16 */
static const double LOG_INVERSES[16] = {
    0x1.0000000000000p+0, 0x1.e9bd37a6f4deap-1, 0x1.d555555555555p-1, 0x1.c28f5c28f5c29p-1,
    0x1.b13b13b13b13bp-1, 0x1.a12f684bda12fp-1, 0x1.9249249249249p-1, 0x1.8469ee58469eep-1,
    0x1.7777777777777p-1, 0x1.6b5ad6b5ad6b6p-1, 0x1.6000000000000p+0, 0x1.4b4b4b4b4b4b5p+0,
    0x1.38e38e38e38e4p+0, 0x1.286bca1af286cp+0, 0x1.199999999999ap+0, 0x1.0c30c30c30c31p+0,
};

/* inverse - 1 - log(inverse) */
static const double LOG_OFFSETS[16] = {
    0x0.0p+0, 0x1.fe652fc1a2f28p-11, 0x1.e216aa6f21a18p-9, 0x1.00af1539e7623p-7,
    0x1.b0cc27741540dp-7, 0x1.41470fa938a1fp-6, 0x1.b8578d0d47706p-6, 0x1.1db037c54b4b5p-5,
    0x1.64417eafbac4dp-5, 0x1.af14b0a86cff4p-5, 0x1.cf3a1ef1d09ecp-5, 0x1.2946945c5032bp-5,
    0x1.6119a7a741859p-6, 0x1.71fdf9e819ad6p-7, 0x1.335a205d52d39p-8, 0x1.201ac9b780e9ep-10,
};

/* (log1p(r) - r) / r^2 for |r| <= 0.0313; log1p errs by 2.1e-19 */
static const double SHORT_LOG_TERMS[8] = {
    -0x1.fffffffffff89p-2, 0x1.55555555554acp-2, -0x1.000000011ce18p-2, 0x1.9999999c3b0abp-3,
    -0x1.55553ab787531p-3, 0x1.24922d2dcf802p-3, -0x1.007db91f6c758p-3, 0x1.c80f9975c66ddp-4,
};
