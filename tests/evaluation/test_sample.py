"""Samples, and the errors that bad data get."""

import pickle

import numpy as np
import pytest
from numpy import inf, nan
from numpy.testing import assert_array_equal

import gfam
from gfam import Sample


def test_events_are_intervals():
    sample = Sample([1, 2, 3], event=[True, False, True], weights=[1, 2, 0.5], entry=[-inf, 1, 3])
    assert sample == Sample.intervals([1, 2, 3], [1, inf, 3], [1, 2, 0.5], [-inf, 1, 3])
    assert sample == pickle.loads(pickle.dumps(sample))
    assert sample != Sample([1, 2, 3])
    assert (len(sample), sample.n, sample.is_complete) == (3, 3.5, False)
    assert Sample([1, 2], event=[1, 1], entry=-inf).is_complete


def test_a_sample_keeps_its_own_copy():
    x = np.array([1.0, 2.0])
    sample = Sample(x)
    x[0] = 5
    assert_array_equal(sample.lower, [1, 2])
    with pytest.raises(ValueError, match="read-only"):
        sample.lower[0] = 5


@pytest.mark.parametrize("take", [Sample, gfam.weibull().likelihood, gfam.weibull(1, 2).loglik])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([1, nan, 2, nan], "2 observations are nan.*position 1"),
        ([1, 2, inf], "1 observation is infinite.*position 2"),
        (np.r_[np.ones(70_000), -inf, nan].astype("f4"), "2 observations are nan or infinite.*position 70000"),
        (np.ma.array([1, 2], mask=[0, 1]), "1 observation is nan.*position 1"),
        ([], "empty"),
        ([[1, 2], [3, 4]], r"one-dimensional.*\(2, 2\)"),
        (1.0, "one-dimensional"),
        (["1", "2"], "real numbers"),
        (np.array(["1", "2"], object), "real numbers"),
        ([1j], "real numbers"),
        (None, "real numbers"),
    ],
)
def test_bad_data(take, data, message):
    with pytest.raises(ValueError, match=message):
        take(data)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"event": [1, 2, 0]}, "1 event is neither.*position 1"),
        ({"event": [1, 0, nan]}, "1 event is neither.*position 2"),
        ({"event": [1, 0]}, "event has 2 values, but there are 3"),
        ({"weights": [1, -1, nan]}, "2 weights are.*position 1"),
        ({"weights": [inf, 1, 1]}, "1 weight is.*position 0"),
        ({"weights": [0, 0, 0]}, "all the weights are zero"),
        ({"weights": [[1, 1, 1]]}, "weights must be one-dimensional"),
        ({"entry": [0, nan, 0]}, "write -inf for no late entry"),
        ({"entry": [0, 0, 3.5]}, "1 entry time is after.*position 2"),
    ],
)
def test_bad_columns(columns, message):
    with pytest.raises(ValueError, match=message):
        Sample([1, 2, 3], **columns)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 3], [2, 2]), "1 interval is reversed.*position 1"),
        (([nan, 1], [2, 2]), "open end as -inf or inf"),
        (([1, 1], [2, nan]), "open end as -inf or inf"),
        (([1, inf], [2, inf]), "infinite.*position 1"),
        (([1, 2], [2, 3, 4]), "upper has 3 values"),
        (([-inf], [2], None, [2]), "entry time is after"),
    ],
)
def test_bad_intervals(arguments, message):
    with pytest.raises(ValueError, match=message):
        Sample.intervals(*arguments)
