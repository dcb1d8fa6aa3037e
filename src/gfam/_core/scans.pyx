"""Passes over a tabulated function in which each point depends on those before it, so that NumPy cannot make them."""


def extremes(const double[::1] y, const double[::1] noise):
    """Alternate peaks (+1) and troughs (-1) of y, as (position, sign), from one end to the other; none if it is level.

    A change within the noise of its two points is not believed.
    """
    cdef Py_ssize_t k, high = 0, low = 0
    cdef int heading = 0
    if noise.shape[0] != y.shape[0]:
        raise ValueError("the arrays differ in length")
    found = []
    for k in range(1, y.shape[0]):
        high = k if y[k] - noise[k] > y[high] - noise[high] else high
        low = k if y[k] + noise[k] < y[low] + noise[low] else low
        if heading >= 0 and y[k] + noise[k] < y[high] - noise[high]:
            found.append((high if heading else 0, 1))
            heading, low = -1, k
        elif heading <= 0 and y[k] - noise[k] > y[low] + noise[low]:
            found.append((low if heading else 0, -1))
            heading, high = 1, k
    return [*found, (y.shape[0] - 1, heading)] if found else []
