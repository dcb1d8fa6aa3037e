/* Calling gfam from compiled code. There is no library to link against.
 *
 * In Python, `dist.to_c(name)` and `like.to_c(order)` give an object with `function` (a ctypes pointer, whose integer
 * value is `address`) and `handle`. Both are valid for as long as that object lives. Pass them to your code, and call
 *
 *     int status = function(handle, n, in, out);
 *
 * For a distribution, `in` has n values of x, and `out` receives the n values of the function `name`.
 *
 * For a likelihood, `in` has n rows of p parameters, on their natural scale and in the order of `model.free`. Each row
 * of `out` receives the log-likelihood, for an order of 1 or 2 then the gradient, and for 2 then the rows of the
 * Hessian: 1, 1 + p or 1 + p + p * p values. The value is -inf, and the derivatives are nan, if a parameter is out of
 * its range, if an exact observation is not strictly inside the support, or if a typed formula has lost its digits.
 *
 * `in` and `out` are packed, and must not overlap.
 *
 * The status is 0 on success, which includes results that are infinite or nan. It is -1 if n is negative, `handle` or
 * `out` is NULL, memory runs out, or a SciPy base raises an exception.
 *
 * Any number of threads may call at once, with one handle or several, and with or without the GIL. Only a model with a
 * SciPy base takes the GIL, so do not hold it while waiting for such a call. A long call starts threads of its own, up to
 * the limit of `gfam.set_num_threads`.
 */
#ifndef GFAM_H
#define GFAM_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef int (*gfam_function)(void *handle, int64_t n, const double *in, double *out);

#ifdef __cplusplus
}
#endif

#endif
