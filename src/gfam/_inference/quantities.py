"""What a profile can be taken of: an estimate, or a function of the fitted distribution at one point."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gfam._core.newton import Penalised
from gfam._core.objective import Objective, PythonObjective
from gfam._evaluation.criterion import Term
from gfam._evaluation.pointwise import evaluate, evaluate_with_gradient
from gfam._evaluation.terms import Kind
from gfam._inference.record import Record
from gfam._inference.region import HeldParameter, Quantity
from gfam._inference.wald import delta_error
from gfam._model.law import Law
from gfam._model.support import widest_support
from gfam._optimize.design import Covariates
from gfam._optimize.objective import ScaledObjective
from gfam._optimize.task import Task
from gfam._steps.placement import Axis

# Of a penalty, over the curvature of the profile. A climb then misses its target by 0.007 standard errors, which
# costs no accuracy; a stiffer penalty makes a narrower valley, and slower climbs.
_STIFFNESS = 300.0
LINEAR = 1e-6  # of a constraint in standard errors, which leaves the penalty's asinh a straight line
_SUMS: dict[str, dict[Kind, float]] = {
    "logodds": {"logcdf": 1.0, "logsf": -1.0},
    "loghazard": {"logpdf": 1.0, "logsf": -1.0},
    "logpdf": {"logpdf": 1.0},
}


def penalised(objective: ScaledObjective, constraint: Objective, se: float, target: float) -> ScaledObjective:
    """`objective`, less a penalty that keeps asinh(`constraint`), whose standard error is `se`, near `target`."""
    return objective.with_function(
        Penalised(objective.function, constraint, _STIFFNESS / se**2, target), objective.axes
    )


class Estimated:
    """One of a fit's estimates, as a `quantity` whose working value it is `shown` from."""

    def __init__(self, fit: Record, task: Task, name: str) -> None:
        design, at = fit._design, fit._design.names.index(name)
        self.design, self.feature, self.axis = design, design.features[at], task.space.axes[at]
        self.quantity: Quantity
        if np.count_nonzero(design.unscaling[at]) > 1:
            self.quantity, self.factor = _Combination(fit, at, self.axis.unit), 1.0
        else:
            self.quantity = HeldParameter(task.whole, at, math.sqrt(abs(fit._working_cov[at, at])))
            self.factor = float(design.unscaling[at, at])
        parameter = self.feature.parameter
        self.is_linear = design.is_regression and (parameter in design.links or design.link(parameter).is_plain_log)

    def shown(self, working: float) -> float:
        if self.is_linear:
            return self.factor * working
        natural = self.axis.natural(working)
        return self.design.link(self.feature.parameter).of(natural) if self.design.is_regression else natural

    def working(self, shown: float) -> float:
        if self.is_linear:
            return shown / self.factor
        natural = self.design.natural(self.feature.parameter, shown) if self.design.is_regression else shown
        self.design.law.bind({self.feature.parameter: natural})  # which refuses a value outside its domain
        return self.axis.working(natural)


class _Combination(Quantity):
    """A coefficient that is a sum of working values, as an intercept is: the predictor where every column is 0."""

    def __init__(self, fit: Record, at: int, unit: float) -> None:
        self.design, self.weights, se = fit._design, fit._design.unscaling[at], fit.se[fit._design.names[at]]
        self.se = se if se > 0 else unit * float(np.abs(self.weights).sum())
        self.axis = Axis(False, self.of(fit._theta), max(unit, self.se), least=-1e300, most=1e300)

    def of(self, theta: Sequence[float]) -> float:
        try:
            return math.fsum(self.weights * self.design.working(theta))
        except ValueError:  # a trial step took a parameter to 0, or two to opposite infinities
            return math.nan

    def fixed(self, objective: ScaledObjective, working: float) -> ScaledObjective:
        size, factor = len(self.weights), LINEAR / self.se
        derivatives = np.append(factor * self.weights, np.zeros(size * size))
        miss = PythonObjective(lambda theta: np.append(factor * (self.of(theta) - working), derivatives), size)
        return penalised(objective, miss, LINEAR, 0)


class _Function(Quantity):
    """What is kept near a value by a penalty on `scale`, one of `_SUMS`, at some x. That is `x` at the estimate."""

    may_run = False

    def __init__(self, fit: Record, row: Covariates, scale: str, x: float) -> None:
        self.design, self.row, self.scale, self.x = fit._design, row, scale, x
        value, gradient = evaluate_with_gradient(self.law(fit._theta), scale, np.array(x), self.design.law.free)
        se = float(delta_error(fit, gradient, row)) / math.hypot(1, value)  # of its asinh
        self.se = self.scale_se = se if 0 < se < 1 else min(fit.n**-0.5, 1.0)

    def law(self, theta: Sequence[float]) -> Law:
        return self.design.at(theta, self.row, checked=False)

    def constraint(self, x: float) -> Objective:
        terms = [
            Term(kind, {"x": np.array([x]), "weight": np.array([sign])}) for kind, sign in _SUMS[self.scale].items()
        ]
        return self.design.sum_of(terms, self.row.take(np.newaxis))


class _Ordinate(_Function):
    """A probability or a rate at one x: the target moves."""

    def __init__(self, fit: Record, row: Covariates, scale: str, x: float) -> None:
        super().__init__(fit, row, scale, x)
        self.axis, self._constraint = Axis(False), self.constraint(x)

    def of(self, theta: Sequence[float]) -> float:
        return math.asinh(evaluate(self.law(theta), self.scale, self.x))

    def fixed(self, objective: ScaledObjective, working: float) -> ScaledObjective:
        return penalised(objective, self._constraint, self.scale_se, working)


class _Quantile(_Function):
    """The x with given log-odds: x moves."""

    def __init__(self, fit: Record, row: Covariates, function: str, p: float, spread: float) -> None:
        fitted = fit._design.at(fit._theta, row)
        super().__init__(fit, row, "logodds", x := float(evaluate(fitted, function, p)))
        self.function, self.p = function, p
        log_odds = (math.log(p) - math.log1p(-p)) * (1 if function == "ppf" else -1)
        self.target = math.asinh(log_odds)
        is_log = widest_support(self.design.law)[0] == 0
        self.axis = Axis(True) if is_log else Axis(False, x, spread, least=-1e300, most=1e300)
        log_run = evaluate(fitted, "logcdf", x) - evaluate(fitted, "loghazard", x)  # of dx / d(log-odds)
        self.se *= math.hypot(1, log_odds) * math.exp(min(log_run - (math.log(x) if is_log and x > 0 else 0), 700))

    def of(self, theta: Sequence[float]) -> float:
        x = float(evaluate(self.law(theta), self.function, self.p))
        return -math.inf if self.axis.is_log and x == 0 else self.axis.working(x)

    def fixed(self, objective: ScaledObjective, working: float) -> ScaledObjective:
        return penalised(objective, self.constraint(self.axis.natural(working)), self.scale_se, self.target)


def function_of(fit: Record, task: Task, function: str, x: float, row: Covariates) -> Quantity | None:
    """The quantity that moves with `function` at x, or None if nothing does."""
    is_plateau = x == math.inf and function in ("sf", "cdf", "cumhazard") and not fit._design.law.chain.is_proper
    if not fit._theta or not (math.isfinite(x) or is_plateau):
        return None
    if function in ("ppf", "isf"):
        return _Quantile(fit, row, function, x, task.extent.spread) if 0 < x < 1 else None
    if function not in ("hazard", "pdf"):
        return _Ordinate(fit, row, "logodds", x)
    fitted = fit._design.at(fit._theta, row)
    if x == fitted.support()[0] and math.isfinite(evaluate(fitted, "logpdf", x)):  # a limit, as are its derivatives
        x = float(evaluate(fitted, "ilogcdf", -100.0))
    return _Ordinate(fit, row, f"log{function}", x)
