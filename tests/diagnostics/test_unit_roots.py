import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.signal import lfilter
from scipy.stats import norm
from statsmodels.tsa.stattools import adfuller

from smoothcast.diagnostics.dickey_fuller import Orders, p_value, regress
from smoothcast.diagnostics.stationarity import adf, assess, cadf, kpss

# Hansen (1995): 1%, 5% and 10% with no term, a constant, and a trend.
CRITICAL = {
    0.1: [-2.46, -1.78, -1.42, -2.78, -2.12, -1.75, -2.97, -2.31, -1.95],
    0.3: [-2.52, -1.85, -1.51, -3.06, -2.40, -2.06, -3.37, -2.73, -2.38],
    0.5: [-2.55, -1.89, -1.54, -3.19, -2.58, -2.25, -3.60, -2.99, -2.67],
    0.7: [-2.55, -1.93, -1.59, -3.30, -2.72, -2.41, -3.76, -3.18, -2.87],
    0.9: [-2.55, -1.93, -1.61, -3.39, -2.81, -2.50, -3.88, -3.33, -3.04],
}


@pytest.mark.parametrize("rho2", CRITICAL)
def test_hansens_critical_values(rho2):
    def critical(level, trend):
        return brentq(lambda t: p_value(t, rho2, trend) - level, -6, 0)

    ours = [critical(level, trend) for trend in ("n", "c", "ct") for level in (0.01, 0.05, 0.1)]
    assert ours == pytest.approx(CRITICAL[rho2], abs=0.04)


def test_p_values_match_lupi_and_their_limits():
    assert p_value(-2.2, 0.53, "ct") == pytest.approx(0.2447, abs=0.011)
    assert p_value(-1.7, 0.20, "ct") == pytest.approx(0.2189, abs=0.011)
    assert p_value(-1.3, 0.0) == pytest.approx(norm.cdf(-1.3))
    assert p_value(-19.392, 2.1e-5, "ct") < 1e-80
    assert np.all(np.diff([p_value(t, 0.4) for t in np.linspace(-15, 3, 100)]) >= 0)


@pytest.mark.parametrize(
    ("orders", "criterion", "chosen", "rows", "t", "delta", "rho2", "p"),
    [
        (Orders(3), None, Orders(3), 76, -3.2606, -0.201465, 1, 0.073),
        (Orders(3), None, Orders(3), 76, -3.4130, -0.087203, 0.063515, 0.0018),
        (Orders(3, 3, 3), "bic", Orders(0, 2, 0), 73, -4.4072, -0.108633, 0.011050, 1.4e-5),
    ],
)
def test_nelson_plosser(mirror, orders, criterion, chosen, rows, t, delta, rho2, p):
    table = pd.read_csv(mirror / "nelson_plosser/npext.csv", index_col="year")
    x = np.exp(table[["unemploy"]]).diff().loc[1909:].to_numpy() if rho2 < 1 else None
    fit = regress(table.gnpperca.loc[1909:].to_numpy(), x, orders, "ct", criterion)
    assert (fit.orders, fit.rows) == (chosen, rows)
    assert (fit.statistic, fit.delta, fit.rho2) == pytest.approx((t, delta, rho2), rel=1e-4)
    assert p_value(fit.statistic, fit.rho2, "ct") == pytest.approx(p, rel=0.05)


def test_danish_load(mirror):
    result = assess(pd.read_csv(mirror / "dk2/Load7.csv").iloc[:, 1].to_numpy(), {}, 0.05)
    assert (result.adf.statistic, result.kpss.statistic) == pytest.approx((-10.991, 0.859), abs=1e-3)
    assert (result.adf.lags, result.verdict, result.disagreement) == (50, "stationary", True)


def test_ibm(mirror):
    close = pd.read_csv(mirror / "ibm/IBM_2006-01-01_to_2018-01-01.csv").Close.to_numpy()
    level = adf(close, "ct")
    assert (level.statistic, level.p_value, level.lags) == pytest.approx((-1.460, 0.842, 10), abs=1e-3)
    others = kpss(close), adf(np.diff(close)), kpss(np.diff(close))
    assert [test.statistic for test in others] == pytest.approx([5.454, -18.004, 0.175], abs=1e-3)


def test_jena(mirror):
    table = pd.read_csv(mirror / "jena/jena_climate_2009_first20002_derived.csv")
    test = adf(table["T (degC)"].to_numpy()[:10_000])
    assert (test.statistic, test.lags) == pytest.approx((-4.761, 38), abs=1e-3)


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("root", [0.3, 0.9, 1.0])
def test_adf_agrees_with_statsmodels(trend, root):
    y = lfilter([1, 0.6], [1, -root], np.random.default_rng(1).standard_normal(300))
    ours = adf(y, trend)
    assert (ours.statistic, ours.p_value, ours.lags) == pytest.approx(adfuller(y, regression=trend)[:3])


def rejection_rates(root):
    rng = np.random.default_rng(0)
    rejections = []
    for _ in range(300):
        x, noise = rng.standard_normal((2, 200))
        y = lfilter([1], [1, -root], x + 0.5 * noise)
        rejections.append([adf(y).p_value < 0.05, cadf(y, x[:, None]).p_value < 0.05])
    return np.mean(rejections, axis=0)


def test_size():
    assert rejection_rates(1.0) == pytest.approx([0.05, 0.05], abs=0.035)


def test_a_covariate_adds_power():
    plain, augmented = rejection_rates(0.95)
    assert 0.15 < plain < 0.6
    assert augmented > 0.9


def test_covariates_are_made_stationary_or_dropped():
    y, steps, noise = np.random.default_rng(0).standard_normal((3, 400))
    covariates = {"walk": steps.cumsum(), "noise": noise, "copy": noise, "flat": y * 0, "empty": y * np.nan}
    result = assess(y, covariates, 0.05)
    assert (result.covariates, result.differenced_covariates) == (("walk", "noise", "copy"), ("walk",))
    assert result.cadf.rho2 > 0.9
