"""What we compute ourselves to spare the import of statsmodels, against statsmodels."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa import stattools
from statsmodels.tsa.adfvalues import mackinnonp

from smoothcast.diagnostics.dickey_fuller import p_value
from smoothcast.diagnostics.memory import acf, pacf
from smoothcast.diagnostics.stationarity import kpss


@pytest.mark.filterwarnings("ignore")
@given(st.integers(10, 3000), st.floats(0, 1))
def test_kpss_and_the_correlograms(length, wander):
    noise, steps = np.random.default_rng(length).standard_normal((2, length))
    y = noise + wander**3 * steps.cumsum()
    found, lags = kpss(y), length // 3
    assert (found.statistic, found.p_value, found.lags) == pytest.approx(
        tuple(stattools.kpss(y, "c", "auto"))[:3]
    )
    np.testing.assert_allclose(own := acf(y - y.mean())[: lags + 1], stattools.acf(y, nlags=lags), atol=1e-10)
    np.testing.assert_allclose(pacf(own[:60]), stattools.pacf(y, min(lags, 59), "ldb")[1:], atol=1e-8)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_dickey_fuller_p_values(trend):
    for statistic in np.linspace(-21, 4, 101):
        assert p_value(statistic, trend=trend) == pytest.approx(mackinnonp(statistic, trend))
