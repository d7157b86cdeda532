"""One series' verdict, from ADF, KPSS and the covariate-augmented test.

statsmodels has the first two, and is their oracle in the tests. It takes longer to import than they to run.
"""

from collections.abc import Mapping

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.diagnostics.diagnosis import Stationarity, UnitRootTest
from smoothcast.diagnostics.dickey_fuller import Orders, Trend, p_value, regress
from smoothcast.diagnostics.series import is_flat, standardize

MIN_OBSERVATIONS = 10
MIN_RHO2 = 0.01  # below this the covariates all but determine the target
ROWS_PER_COVARIATE = 15
BLOCKS = 40
KPSS_TABLE = (0.347, 0.463, 0.574, 0.739), (0.1, 0.05, 0.025, 0.01)  # critical values, and their levels


def adf(y: Floats, trend: Trend = "c", max_lags: int | None = None) -> UnitRootTest | None:
    """Null: a unit root. Lags are chosen by AIC, then refitted on every row that they allow."""
    most = Orders(_schwert_lags(len(y)) if max_lags is None else max_lags)
    search = regress(y, None, most, trend, "aic")
    fit = search and regress(y, None, search.orders, trend)
    if fit is None:
        return None
    return UnitRootTest(
        statistic=fit.statistic, p_value=p_value(fit.statistic, trend=trend), lags=fit.orders.lags
    )


def cadf(y: Floats, x: Floats) -> UnitRootTest | None:
    """Null: a unit root. `x` is [step, covariate] and stationary. Lags are chosen by BIC."""
    fit = regress(y, x, Orders(_schwert_lags(len(y)), covariate_lags=2), criterion="bic")
    if fit is None:
        return None
    return UnitRootTest(
        statistic=fit.statistic, p_value=p_value(fit.statistic, fit.rho2), lags=fit.orders.lags, rho2=fit.rho2
    )


def kpss(y: Floats) -> UnitRootTest | None:
    """Null: stationary about a level. The bandwidth is that of Hobijn, Franses and Ooms (1998)."""
    errors, count = y - y.mean(), len(y)
    pilot = _autocovariances(errors, int(count ** (2 / 9)))
    if not (total := 2 * pilot.sum() - pilot[0]):
        return None
    ratio = 2 * np.arange(len(pilot)) @ pilot / total
    lags = int(min(1.1447 * (ratio**2) ** (1 / 3) * count ** (1 / 3), count - 1))
    if (statistic := kpss_statistic(errors, lags)) is None:
        return None
    return UnitRootTest(statistic=statistic, p_value=np.interp(statistic, *KPSS_TABLE), lags=lags)


def kpss_statistic(errors: Floats, lags: int) -> float | None:
    """Of deviations from the mean, with Bartlett's weights. None if they have no long-run variance."""
    covariances = _autocovariances(errors, lags)
    variance = 2 * (1 - np.arange(lags + 1) / (lags + 1)) @ covariances - covariances[0]
    return float((errors.cumsum() ** 2).sum() / len(errors) ** 2 / variance) if variance > 0 else None


def _autocovariances(errors: Floats, last: int) -> Floats:
    return np.array([errors[lag:] @ errors[: len(errors) - lag] for lag in range(last + 1)]) / len(errors)


def assess(y: Floats, covariates: Mapping[str, Floats], significance: float) -> Stationarity:
    """Test the observed values of a standardised series. Closing its gaps keeps a unit root, or its lack."""
    observed = np.isfinite(y)
    y = y[observed]
    if len(y) < MIN_OBSERVATIONS:
        return Stationarity(verdict="too short")
    if is_flat(y):
        return Stationarity(verdict="constant")
    x, differenced = _stationary({name: one[observed] for name, one in covariates.items()}, significance)
    plain, level = adf(y), kpss(y)
    augmented = cadf(y, np.column_stack(list(x.values()))) if x else None
    decisive = augmented if augmented and (augmented.rho2 or 0) >= MIN_RHO2 else plain
    rejects_root = decisive is not None and decisive.p_value < significance
    rejects_level = level is not None and level.p_value <= max(significance, 0.01) and level.p_value < 0.1
    # When neither test rejects, difference only if that lowers the variance.
    unit_root = not rejects_root and (rejects_level or np.diff(y).var() < y.var())
    # Heavy noise on a random walk fools Dickey-Fuller. Block means average the noise away, and keep the root.
    coarse = (
        adf(_block_means(y), max_lags=1) if rejects_root and rejects_level and len(y) >= 4 * BLOCKS else None
    )
    return Stationarity(
        verdict="unit root" if unit_root or (coarse and coarse.p_value >= significance) else "stationary",
        coarse=coarse,
        disagreement=bool(decisive and level) and rejects_root == rejects_level,
        adf=plain,
        kpss=level,
        cadf=augmented,
        covariates=tuple(x),
        differenced_covariates=differenced,
    )


def _block_means(y: Floats) -> Floats:
    return y[len(y) % BLOCKS :].reshape(BLOCKS, -1).mean(1)


def _stationary(
    covariates: Mapping[str, Floats], significance: float
) -> tuple[dict[str, Floats], tuple[str, ...]]:
    """As many varying covariates as the rows can carry, and the names of those that needed differencing."""
    usable: dict[str, Floats] = {}
    differenced = []
    for name, values in covariates.items():
        x = standardize(values)
        seen = x[np.isfinite(x)]
        if len(seen) < ROWS_PER_COVARIATE * (len(usable) + 1) or is_flat(seen):
            continue
        test = adf(seen, max_lags=min(4, _schwert_lags(len(seen))))
        wanders = test is None or test.p_value >= significance
        if wanders:
            x = np.diff(x, prepend=np.nan)
        if not is_flat(x):
            usable[name] = np.nan_to_num(standardize(x))
            differenced += [name] if wanders else []
    return usable, tuple(differenced)


def _schwert_lags(length: int) -> int:
    """Schwert's rule, held down in short series so that the search cannot fit the noise."""
    return min(int(np.ceil(12 * (length / 100) ** 0.25)), length // 6)
