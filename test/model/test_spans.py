"""Spans change a covariance as the Riccati recursion does, whether plain or compiled."""

import numpy as np
import pytest

from sensor_scheduler.model import span_kernels, spans

either = pytest.mark.parametrize("module", [spans, span_kernels], ids=["plain", "compiled"])


def random_span(rng, count, n, rank):
    noise, rows = rng.normal(size=(count, n, n - 1)), rng.normal(size=(count, rank, n))
    A = np.triu(rng.normal(size=(count, n, n)))
    return A, noise @ noise.swapaxes(1, 2), rows.swapaxes(1, 2) @ rows


def applied(span, S):
    A, Q, J = span
    return A @ np.linalg.inv(np.linalg.inv(S) + J) @ A.swapaxes(1, 2) + Q


@either
@pytest.mark.parametrize(("first", "second"), [(1, 1), (4, 4), (1, 4), (4, 1)])
@pytest.mark.parametrize("rank", [0, 2, 5])
def test_composed_span_acts_as_one_after_the_other(module, first, second, rank):
    rng = np.random.default_rng(rank)
    earlier, later = random_span(rng, first, 5, rank), random_span(rng, second, 5, rank)
    S = np.diag(rng.uniform(0.1, 10, 5))
    expected = applied(later, applied(earlier, S))
    assert applied(module.compose(*earlier, *later), S) == pytest.approx(expected, rel=1e-6)


@either
@pytest.mark.parametrize("rank", [0, 2, 5])
def test_rows_hold_the_information_in_any_units_and_no_more(module, rank):
    units = 10.0 ** np.array([-6, -2, 0, 3, 7])
    J = random_span(np.random.default_rng(rank), 3, 5, rank)[2]
    H = module.information_rows(J * np.outer(units, units)) / units
    assert H.swapaxes(1, 2) @ H == pytest.approx(J, abs=1e-9)
    assert H.any(axis=2).sum(axis=1).tolist() == [rank] * 3


@either
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_information_that_is_not_finite_is_refused(module, value):
    with np.errstate(all="ignore"), pytest.raises(np.linalg.LinAlgError):
        module.information_rows(np.full((1, 3, 3), value))
