import math

from hypothesis import given
from hypothesis import strategies as st

from mse._analyses.common.crossing import Span, narrow


@given(
    start=st.floats(-1e4, 1e4),
    width=st.floats(1e-3, 1e6),
    share=st.floats(0.001, 0.999),
    sign=st.sampled_from([-1, 1]),
    stepped=st.booleans(),
)
def test_a_crossing_ends_between_two_close_values(start, width, share, sign, stepped):
    root, span = start + share * width, Span(start, start + width)

    def excess(value):
        return sign * (math.copysign(1, value - root) if stepped else (value - root) ** 3)

    met, missed = narrow(excess, span, (span.start, span.end))
    assert excess(met) <= 0 < excess(missed)
    assert abs(met - missed) <= 1.01e-4 * width
    assert all(float(f"{value:.15g}") == value for value in (met, missed))


def test_whole_values_end_as_neighbours():
    span = Span(1, 1000, whole=True)
    assert narrow(lambda value: value**2 - 500, span, (1, 1000)) == (22, 23)
    assert Span(2, 5, whole=True).points(25) == [2, 3, 4, 5]


def test_the_far_end_of_a_flat_stretch_is_found():
    met, missed = narrow(lambda value: max(value - 0.3, 0), Span(0, 1, digits=3), (0, 1))
    assert (met, missed) == (0.3, 0.301)
