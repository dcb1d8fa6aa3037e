"""Samples, and the errors that bad data get."""

import pickle

import numpy as np
import pandas as pd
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


DAYS = pd.to_timedelta([1, 2, 4], unit="D")
DATES = pd.date_range("2020", periods=3, tz="UTC")


@pytest.mark.parametrize(
    "times",
    [
        DATES,
        pd.Series(DATES),
        pd.Series(DATES, dtype="category"),
        pd.Series(DATES.date),
        DATES.tz_localize(None).to_numpy(),
        pd.Series(DAYS),
        pd.Series(DAYS, dtype=object),
        np.array([np.timedelta64(1, "ns"), 2.5], dtype=object),
        [np.datetime64(1, "ns"), 2.5, None],
        np.ma.array(DAYS.to_numpy()),
    ],
)
def test_times_are_not_numbers(times):
    for use in (Sample, gfam.weibull(1, 1).sf, gfam.weibull(1, 1).loglik, gfam.exponential):
        with pytest.raises(ValueError, match=r"not (dates|durations).*divide"):
            use(times)


def test_a_duration_is_no_count():
    with pytest.raises(ValueError, match="whole number"):
        gfam.weibull(1, 1).order_statistic(1, np.timedelta64(3, "ns"))


def test_labels_do_not_make_a_column_a_masked_array():
    column = pd.Series([1.0, 2.0, pd.NA], index=["filled", "mask", "to_numpy"], dtype=object)
    np.testing.assert_allclose(gfam.exponential(1).sf(column), np.exp([-1, -2, nan]))


def test_pandas_indexes_that_differ():
    frame = pd.DataFrame({"t": [5.0, 1, 4], "e": [0, 1, 1]})
    assert Sample(frame.t, frame.e) == Sample(frame.t, frame.e.to_numpy()) == Sample([5, 1, 4], [0, 1, 1])
    with pytest.raises(ValueError, match="indexes of x and event differ"):
        Sample(frame.t.sort_values(), frame.e)
    with pytest.raises(ValueError, match="indexes of upper and weights differ"):
        Sample.intervals([0, 0, 0], frame.t, frame.e[::-1])


def test_an_interval_starts_no_earlier_than_its_entry():
    sample = Sample.intervals([0, 3, 0.5], [2, 3, 5], entry=1)
    assert sample == Sample.intervals([1, 3, 1], [2, 3, 5], entry=1)
    assert gfam.exponential(1).loglik(sample) == pytest.approx(np.log(np.expm1(-1) * np.expm1(-4)) - 2)
    for upper in (1, inf):
        with pytest.raises(ValueError, match="after the observation"):
            Sample.intervals([0], [upper], entry=1)
