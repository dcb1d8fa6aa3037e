"""Likelihoods as JAX functions, for ``jit``, ``vmap``, ``grad`` and ``hessian``.

XLA calls the function of ``gfam.h`` directly, on the CPU and in doubles.
"""

from __future__ import annotations

import ctypes
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import Primitive
from jax.interpreters import ad, batching, mlir

from gfam._api.embedding import CFunction
from gfam._api.likelihood import Likelihood, rows_of
from gfam._core.xla import HANDLER

__all__ = ["by_row", "loglik"]


def loglik(like: Likelihood) -> Callable[[Any], jax.Array]:
    """The log-likelihood as a JAX function of `theta`, whose last axis has the parameters in the order of `free`.

    Examples
    --------
    >>> import gfam, gfam.jax, jax
    >>> jax.config.update("jax_enable_x64", True)
    >>> loglik = gfam.jax.loglik(gfam.exponential().likelihood([1.0, 2.0, 6.0]))
    >>> print(jax.jit(jax.grad(loglik))(jax.numpy.array([2.0])).round(9))  # 9 / 2^2 - 3 / 2
    [0.75]
    """
    source = _Source(like.to_c, by_row=False)

    def function(theta: Any) -> jax.Array:
        theta = _doubles(theta)
        if theta.shape[-1:] != (len(like.free),):
            raise ValueError(f"the last axis of theta must hold {', '.join(like.free)}, but its shape is {theta.shape}")
        return _derivatives(theta, source, 0)[..., 0]

    return function


def by_row(like: Likelihood) -> Callable[[Any], jax.Array]:
    """Each row's log-likelihood as a JAX function of `eta`, which is (n, p) as in `Likelihood.by_row`.

    Examples
    --------
    >>> import gfam, gfam.jax, jax
    >>> jax.config.update("jax_enable_x64", True)
    >>> rows = gfam.jax.by_row(gfam.exponential().likelihood([1.0, 3.0]))
    >>> print(jax.grad(lambda eta: rows(eta).sum())(jax.numpy.zeros((2, 1))).round(9).ravel())  # x / scale - 1
    [0. 2.]
    """
    rows = rows_of(like)
    source = _Source(lambda order: CFunction(rows.entry(order)), by_row=True)

    def function(eta: Any) -> jax.Array:
        eta = _doubles(eta)
        rows.check_shape(eta.shape[-2:])
        return _derivatives(eta, source, 0)[..., 0]

    return function


class _Source(NamedTuple):
    to_c: Callable[[int], CFunction]  # of the order
    by_row: bool  # the core then gives one result for every row, and after that the next

    def count(self, shape: tuple[int, ...]) -> int:
        """The n of a call on an array of this shape."""
        return math.prod(shape[: -2 if self.by_row else -1])


def _doubles(values: Any) -> jax.Array:
    if jnp.result_type(float) != np.float64:
        raise ValueError('gfam works in doubles, so first call jax.config.update("jax_enable_x64", True)')
    return jnp.asarray(values, float)


def _derivatives(x: Any, source: _Source, order: int) -> jax.Array:
    """With the value, and up to `order` the gradient and the Hessian, in place of the last axis of `x`."""
    if order > 2:
        raise NotImplementedError("gfam has derivatives of the first and second order only")
    result: jax.Array = _PRIMITIVE.bind(x, source=source, order=order)
    return result


def _result_shape(shape: tuple[int, ...], order: int) -> tuple[int, ...]:
    return (*shape[:-1], sum(shape[-1] ** k for k in range(order + 1)))


def _result_type(x: Any, *, source: _Source, order: int) -> Any:
    return x.update(shape=_result_shape(x.shape, order), weak_type=False)


def _eager(x: Any, *, source: _Source, order: int) -> jax.Array:
    compiled, x, out = source.to_c(order), np.ascontiguousarray(x), np.empty(_result_shape(x.shape, order))
    if source.by_row:
        out = np.empty_like(out.swapaxes(-1, -2), order="C").swapaxes(-1, -2)
    if compiled.function(compiled.handle, source.count(x.shape), x.ctypes.data, out.ctypes.data):
        raise RuntimeError("gfam could not evaluate the likelihood")
    return jnp.asarray(out)


def _jvp(primals: Any, tangents: Any, *, source: _Source, order: int) -> tuple[jax.Array, jax.Array]:
    """The results of the next order, after the value, are the Jacobian of these."""
    (x,), (tangent,) = primals, tangents
    higher, shape = _derivatives(x, source, order + 1), _result_shape(x.shape, order)
    jacobian = higher[..., 1:].reshape(*shape, x.shape[-1])
    return higher[..., : shape[-1]], (jacobian * tangent[..., None, :]).sum(axis=-1)


def _batched(arguments: Any, axes: Any, *, source: _Source, order: int) -> tuple[jax.Array, int]:
    return _derivatives(jnp.moveaxis(arguments[0], axes[0], 0), source, order), 0


def _lowered(context: Any, x: Any, *, source: _Source, order: int) -> Any:
    compiled, shape = source.to_c(order), context.avals_in[0].shape
    # An executable owns its host callbacks until its last run has ended, so this one keeps the handle alive. It also
    # keeps the addresses out of JAX's cache on disk, and out of jax.export.
    context.module_context.add_host_callback(lambda: compiled)
    fastest_first = list(reversed(range(len(shape))))
    if source.by_row:
        fastest_first[:2] = fastest_first[1], fastest_first[0]
    call = np.array([compiled.address, compiled.handle, source.count(shape)], np.int64)
    return jax.ffi.ffi_lowering("gfam", result_layouts=[fastest_first])(context, x, call=call)


_PRIMITIVE: Any = Primitive("gfam")
_PRIMITIVE.def_impl(_eager)
_PRIMITIVE.def_abstract_eval(_result_type)
ad.primitive_jvps[_PRIMITIVE] = _jvp
batching.primitive_batchers[_PRIMITIVE] = _batched
mlir.register_lowering(_PRIMITIVE, _lowered, platform="cpu")
jax.ffi.register_ffi_target("gfam", jax.ffi.pycapsule(ctypes.c_void_p(HANDLER)))  # type: ignore[no-untyped-call]
