"""A design and the user's data, prepared for a search."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from gfam._base.typing import Array
from gfam._evaluation.criterion import origin_of
from gfam._evaluation.data import loglik
from gfam._evaluation.sample import Sample, as_sample, is_distributed, merged
from gfam._model.support import moves_support
from gfam._optimize import starts
from gfam._optimize.axes import Bounds, SearchSpace, extent, search_space, with_slopes
from gfam._optimize.design import NO_COVARIATES, Covariates, Design
from gfam._optimize.edges import SupportEdges
from gfam._optimize.estimators import MATCHING, SQUARES, Method
from gfam._optimize.identifiability import Redundancy, design_redundancy, redundancy
from gfam._optimize.mixtures import Labels, divisions
from gfam._optimize.problem import Observed, Problem
from gfam._optimize.screening import screened
from gfam._optimize.search import SHORT_CLIMB, LocalOptima, MultiStart, search
from gfam._optimize.thinning import SKETCH_ABOVE, SKETCH_SIZE, THIN_ABOVE, small_sample, thinned, thinned_rows
from gfam._steps.placement import Extent

_PLAIN_MAXIMA = 4  # the best of those without covariates are starts; the scattered ones cover the rest
_ROOT_STARTS = 6  # besides the maxima of the likelihood; a step that needs moments costs a thousand others


class Task(ABC):
    """`whole` is the problem on all the data. Searches run on `small`, which is the same unless those are many.

    The two kinds differ only in how they thin the data and where they start.
    """

    data: Any  # a Sample, or a Dask array
    extent: Extent
    space: SearchSpace
    redundancy: Redundancy
    whole: Problem
    small: Problem

    def __init__(self, design: Design, covariates: Covariates, method: Method, bounds: Bounds | None) -> None:
        self.design, self.covariates, self.method, self.bounds = design, covariates, method, dict(bounds or {})

    @staticmethod
    def of(design: Design, data: Any, covariates: Covariates, method: Method, bounds: Bounds | None) -> Task:
        return CovariateTask(design, data, covariates) if design.links else PlainTask(design, data, method, bounds)

    def explore(self, start: Mapping[str, float], thorough: bool, rng: np.random.Generator) -> LocalOptima:
        """The ends of the climbs from `start`, which has some of the estimates, and if `thorough` from many others."""
        if thorough and self.has_one_maximum and (found := self._climbs(start, False, rng)).maxima:
            return found
        return self._climbs(start, thorough, rng)

    @abstractmethod
    def _climbs(self, start: Mapping[str, float], thorough: bool, rng: np.random.Generator) -> LocalOptima: ...

    @property
    def has_one_maximum(self) -> bool:
        is_known = self.method == "mle" and not is_distributed(self.data)
        return is_known and starts.has_one_maximum(self.design.law, self.data, self.design.links)

    @property
    def multistart(self) -> MultiStart:
        law = self.design.model
        thrift = 1 if law.chain.is_compiled else 4  # each call back into SciPy costs as much as a compiled climb
        return MultiStart(self.whole, self.small, self.space, starts.start_count(len(law.free)) // thrift)

    def loglik(self, theta: Sequence[float]) -> float:
        """The log-likelihood of the data as they were given, with its limit at an end of the support."""
        return float(np.sum(loglik(self.design.at(theta, self.covariates), self.data)))

    def is_cornered(self, theta: Sequence[float], height: float, covariance: Array) -> bool:
        """Whether the log-likelihood falls by far less than 1/2 at a standard error from its `height` at `theta`.

        Finite differences of a SciPy base take a corner, such as the Laplace's, for a steep curve.
        """
        centre = self.whole.working(theta)
        axes = zip(self.whole.axes, centre, strict=True)
        room = np.array([min(axis.upper - working, working - axis.lower, axis.unit) for axis, working in axes])

        def drop(working: Array) -> float:  # by `loglik`, which takes no derivatives
            moved = self.whole.natural(working)
            return height - self.loglik(moved) if self.design.admits(moved, self.covariates) else math.inf

        steps = [row / math.sqrt(row[at]) for at, row in enumerate(covariance) if row[at] > 0]
        return any(drop(centre + step) + drop(centre - step) < 0.2 for step in steps if (np.abs(step) < room).all())

    def _problem(self, observed: Observed, method: Method) -> Problem:
        return Problem.of(self.design, observed, method, self.space.axes, self.redundancy)

    def _add_labels_and_edges(self) -> None:
        self.whole.labels = self.small.labels = Labels(self.design, self.bounds)
        if self.method == "mle" and moves_support(self.design.law):
            for problem in {self.whole, self.small}:
                if len(rows := problem.observed.exact):
                    x, covariates = problem.observed.sample.lower[rows], problem.observed.covariates.take(rows)
                    problem.edges = SupportEdges(self.design, self.space.axes, x, covariates)

    def _given(self, likelihood: Problem, theta: Sequence[float], start: Mapping[str, float]) -> Sequence[float]:
        """`theta` with the user's values in it, and the baseline on the data as far as they allow."""
        inside = self.whole.clear_of_bounds(self.whole.in_range(self.design.theta(start, theta)))
        derived = [at for at in self.space.placing + self.space.stretching if self.design.names[at] not in start]
        return likelihood.climb(inside, starts.WARM_UP_STEPS, derived).theta if start and derived else inside

    def _climb_once(self, theta: Sequence[float]) -> LocalOptima:
        return LocalOptima.of([self.whole.labelled(self.whole.climb(theta))], self.whole.weight)


class PlainTask(Task):
    """Without covariates. Starts are placed by `likelihood`, that of the small `sample`, whatever the method."""

    def __init__(self, design: Design, data: Any, method: Method, bounds: Bounds | None) -> None:
        super().__init__(design, NO_COVARIATES, method, bounds)
        self.redundancy = redundancy(design.law)
        if is_distributed(data):
            self._prepare_distributed(data)
        else:
            self.data = as_sample(data)
            sample, zero = screened(design.law, self.data)
            self._lay_out(small_sample(sample, origin_of(design.law.chain), by_rank=method != "mle"))
            observed = Observed(merged(sample) if method == "mle" else sample, zero=zero)
            self.whole = self.small = self._problem(observed, method)
            if len(observed.sample) > THIN_ABOVE:
                self._prepare_small()
        self.likelihood = self.small if method == "mle" else self._problem(Observed(self.sample), "mle")
        self._add_labels_and_edges()

    def _lay_out(self, sample: Sample) -> None:
        self.sample, self.extent = sample, extent(sample)
        self.space = self._space()

    def _space(self, division: tuple[float, bool] = (0.5, False)) -> SearchSpace:
        cover_data = self.method not in SQUARES
        return search_space(self.design.law, self.extent, self.bounds, cover_data=cover_data, division=division)

    def _prepare_small(self) -> None:
        sample = merged(self.sample) if self.method == "mle" else self.sample
        self.small = self._problem(Observed(sample, zero=self.whole.observed.zero, is_thinned=True), self.method)

    def _prepare_distributed(self, data: Any) -> None:
        from gfam._evaluation.chunks import ChunkedLogLikelihood

        if self.method != "mle":
            raise ValueError(f"method {self.method!r} sorts the data, so it cannot use a Dask array; use 'mle'")
        law = self.design.law
        likelihood = ChunkedLogLikelihood(law, data, compress=True)
        stand_in = likelihood.digest.stand_in()
        try:
            screened(law, stand_in, at_ends=False)
        except ValueError:
            likelihood.sample.refuse_as(partial(screened, law, at_ends=False))
            raise
        self.data = data
        self._lay_out(small_sample(stand_in, origin_of(law.chain)))
        self.whole = Problem(
            self.design, likelihood.objective(), self.space.axes, likelihood.sample.n, Observed(stand_in)
        )
        self._prepare_small()

    def first_start(self, start: Mapping[str, float]) -> Sequence[float]:
        return self._given(self.likelihood, starts.centre(self.likelihood, self.space), start)

    def _climbs(self, start: Mapping[str, float], thorough: bool, rng: np.random.Generator) -> LocalOptima:
        first = self.first_start(start)
        if not thorough:
            return self._climb_once(first)
        multistart, sketch = self.multistart, self.likelihood
        if len(sketch.observed.sample) > SKETCH_ABOVE:  # far fewer rows are enough to place a start
            sketch = self._problem(Observed(thinned(self.sample, SKETCH_SIZE, by_rank=True)), "mle")
        thetas = [first, *starts.scattered(sketch, self.space, multistart.n_starts, rng)]
        # Each way to share the data between a mixture's parts is a start too.
        for space in map(self._space, divisions(self.design.law)):
            thetas.append(starts.centre(self.likelihood.with_function(self.likelihood.function, space.axes), space))
        if self.method != "mle":  # a distance is flat far from the data, and a likelihood is not
            likely = [solution.theta for solution in search(self.likelihood, thetas[::3]).maxima]
            if self.method in MATCHING:
                return self._first_root([*likely, *thetas[:_ROOT_STARTS]])
            thetas += likely
        return multistart.climb(thetas)

    def _first_root(self, thetas: Sequence[Sequence[float]]) -> LocalOptima:
        """No root of the moments is better than another, so the climbs stop at the first."""
        ends = []
        for theta in thetas:
            ends.append(self.whole.labelled(self.whole.climb(theta, SHORT_CLIMB)))
            if ends[-1].is_maximum:
                break
        return LocalOptima.of(ends, self.whole.weight)


class CovariateTask(Task):
    """With covariates. Its climbs start from the maxima of `plain`, the task without them, and from its starts."""

    def __init__(self, design: Design, data: Sample, covariates: Covariates) -> None:
        super().__init__(design, covariates, "mle", None)
        self.data, self.redundancy = data, design_redundancy(design, data, covariates)
        sample, zero = screened(design.law, data)
        few = Observed(*thinned_rows(sample, covariates, len(design.features)), zero)
        self.plain = PlainTask(Design.plain(design.model), few.sample, "mle", None)
        self.extent = self.plain.extent
        self.space = with_slopes(design, self.plain.space, self.extent)
        self.whole = self.small = self._problem(few, "mle")
        if few.sample is not sample:
            self.whole = self._problem(Observed(sample, covariates, zero), "mle")
        self._add_labels_and_edges()

    def _climbs(self, start: Mapping[str, float], thorough: bool, rng: np.random.Generator) -> LocalOptima:
        thetas = self._from_plain(start, thorough, rng)
        if start:
            thetas.insert(0, self._given(self.small, thetas[0], start))
        if not thorough and self.small is self.whole:
            return self._climb_once(thetas[0])
        first = self.small.climb(thetas[0], SHORT_CLIMB)
        known = first.theta if first.is_maximum else thetas[0]
        return self.multistart.climb([*thetas, *self._scattered(known, rng)]) if thorough else self._climb_once(known)

    def _from_plain(self, start: Mapping[str, float], thorough: bool, rng: np.random.Generator) -> list[Any]:
        """Starts at the best ends of the search without covariates."""
        design, plain = self.design, self.plain
        own = {name: design.natural(name, start[name]) for name in start.keys() & set(plain.design.names)}
        own = {name: value for name, value in own.items() if name not in design.links}
        maxima, divergent = plain.explore(own, thorough, rng)
        given = [*(top.theta for top in maxima[:_PLAIN_MAXIMA]), plain.first_start(own)]
        given += [end.theta for end in divergent[:1]]
        thetas: list[Sequence[float]] = [design.lifted(theta) for theta in (given if thorough else given[:1])]
        # Far from its anchor, a slope lies in a valley too narrow to enter from the side.
        if (moved := replace(design, is_recentred=True)).centres != design.centres:
            recentred = Problem.of(moved, self.small.observed, "mle", self.space.axes, self.redundancy)
            tops = [recentred.climb(theta, SHORT_CLIMB) for theta in thetas]
            thetas += [self._placed(top.theta, SHORT_CLIMB) for top in tops if top.is_maximum]
            thetas.sort(key=self.small.height, reverse=True)
        return thetas

    def _scattered(self, known: Sequence[float], rng: np.random.Generator) -> Iterator[Sequence[float]]:
        """The starts of a fit: by turns with no slopes, the `known` ones, and those perturbed, as a mixture needs."""
        design, plain = self.design, self.plain
        spread = np.array([axis.unit for axis in self.space.axes]) / math.sqrt(design.is_slope.sum())
        for k, parameters in enumerate(starts.scattered(plain.likelihood, plain.space, self.multistart.n_starts, rng)):
            perturbed = (known + spread * rng.standard_normal(len(known))).tolist()
            if k % 3 == 0:
                yield design.lifted(parameters)
            else:
                yield self._placed(design.lifted(parameters, known if k % 3 == 1 else perturbed), starts.WARM_UP_STEPS)

    def _placed(self, theta: Sequence[float], steps: int) -> Sequence[float]:
        """`theta` with the baseline moved back onto the data."""
        return self.small.climb(theta, steps, self.space.placing).theta if self.space.placing else theta
