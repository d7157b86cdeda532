"""Hansen's (1995) covariate-augmented Dickey-Fuller test. Without covariates it is the ADF test."""

from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Literal

import numpy as np

from smoothcast.data.panel import Floats

Trend = Literal["n", "c", "ct"]  # none, constant, constant and trend
# MacKinnon (1994): the statistic's range and dividing point, and a polynomial in it for each side of that.
MACKINNON = {
    "n": ((-19.04, -1.04, np.inf), (0.6344, 1.2378, 0.032496), (0.4797, 0.93557, -0.06999, 0.033066)),
    "c": ((-18.83, -1.61, 2.74), (2.1659, 1.4412, 0.038269), (1.7339, 0.93202, -0.12745, -0.010368)),
    "ct": ((-16.18, -2.89, 0.7), (3.2512, 1.6047, 0.049588), (2.5261, 0.61654, -0.37956, -0.060285)),
}
RIDGE = 1e-12  # lets collinear columns through a Cholesky factorisation
EXACT_FIT = 1e-9  # below this unexplained share, a t-ratio measures rounding


@dataclass(frozen=True)
class Orders:
    lags: int  # of the differenced series
    covariate_lags: int = 0
    covariate_leads: int = 0


@dataclass(frozen=True)
class Regression:
    statistic: float  # the t-ratio of delta
    delta: float  # the coefficient of the lagged level
    rho2: float
    orders: Orders
    rows: int


def regress(
    y: Floats,  # [step] no gaps
    x: Floats | None,  # [step, covariate] stationary
    orders: Orders,
    trend: Trend = "c",
    criterion: Literal["aic", "bic"] | None = None,
) -> Regression | None:
    """Fit at `orders`, or at the best orders up to them on the largest model's rows.

    None when the fit is exact or has too few rows.
    """
    x = np.empty((len(y), 0)) if x is None else x
    steps = np.arange(max(orders.lags + 1, orders.covariate_lags), len(y) - orders.covariate_leads)
    change = np.diff(y, prepend=np.nan)
    shifts = range(-orders.covariate_leads, orders.covariate_lags + 1)
    terms = [steps**power for power in range(("n", "c", "ct").index(trend))]
    columns = np.array(  # [column, row]
        [
            y[steps - 1],
            *terms,
            *(covariate[steps - shift] for shift in shifts for covariate in x.T),
            *(change[steps - lag] for lag in range(1, orders.lags + 1)),
            change[steps],
        ]
    )
    if len(steps) <= len(columns) or not columns[-1].any():
        return None
    norms = np.linalg.norm(columns, axis=1)
    columns /= np.where(norms > 0, norms, 1)[:, None]
    gram = columns @ columns.T + RIDGE * np.eye(len(columns))
    fixed = list(range(1 + len(terms)))
    column_shifts = np.repeat(shifts, x.shape[1])
    lagged = [len(fixed) + len(column_shifts) + lag for lag in range(orders.lags)]

    def covariates(lags: int, leads: int) -> list[int]:
        return list(len(fixed) + np.flatnonzero((-leads <= column_shifts) & (column_shifts <= lags)))

    if criterion:
        penalty = (2 if criterion == "aic" else np.log(len(steps))) / len(steps)
        scores = {}
        for lags, leads in product(range(orders.covariate_lags + 1), range(orders.covariate_leads + 1)):
            base = fixed + covariates(lags, leads)
            for own, rss in enumerate(_nested_rss(gram, base + lagged)[len(base) :]):
                scores[Orders(own, lags, leads)] = np.log(rss) + (len(base) + own) * penalty
        orders = min(scores, key=scores.__getitem__)

    outside = covariates(orders.covariate_lags, orders.covariate_leads)
    used = fixed + outside + lagged[: orders.lags]
    block = gram[np.ix_(used, used)]
    weights = np.linalg.solve(block, gram[used, -1])
    errors = columns[-1] - weights @ columns[used]
    if errors @ errors < EXACT_FIT or not norms[0]:
        return None
    variance = errors @ errors / (len(steps) - len(used)) * np.linalg.inv(block)[0, 0]
    explained = weights[len(fixed) : len(fixed) + len(outside)] @ columns[outside]
    rho2 = long_run_rho2(errors, errors + explained) if outside else 1.0
    delta = weights[0] * norms[-1] / norms[0]
    return Regression(float(weights[0] / np.sqrt(variance)), float(delta), rho2, orders, len(steps))


def _nested_rss(gram: Floats, used: list[int]) -> Floats:
    """[k] the last column's residual sum of squares on the first k of `used`, from one factorisation."""
    last_row = np.linalg.cholesky(gram[np.ix_([*used, -1], [*used, -1])])[-1]
    return np.cumsum(last_row[::-1] ** 2)[::-1]


def long_run_rho2(e: Floats, v: Floats) -> float:
    """Squared long-run correlation, with a Parzen kernel at Andrews' bandwidth."""
    u = np.array([e - e.mean(), v - v.mean()])  # [2, row]
    before, after = (part - part.mean(axis=1, keepdims=True) for part in (u[:, :-1], u[:, 1:]))
    slope = np.clip((before * after).sum(axis=1) / (before**2).sum(axis=1), -0.97, 0.97)
    weight = (after - slope[:, None] * before).var(axis=1) ** 2 / (1 - slope) ** 4
    bandwidth = 2.6614 * (np.average(4 * slope**2 / (1 - slope) ** 4, weights=weight) * len(e)) ** 0.2
    omega = u @ u.T
    for lag in range(1, min(int(bandwidth) + 1, len(e))):
        z = lag / bandwidth
        gamma = u[:, lag:] @ u[:, :-lag].T
        omega += (1 - 6 * z**2 + 6 * z**3 if z <= 0.5 else 2 * (1 - z) ** 3) * (gamma + gamma.T)
    return float(min(omega[0, 1] ** 2 / (omega[0, 0] * omega[1, 1]), 1))


def p_value(statistic: float, rho2: float = 1.0, trend: Trend = "c") -> float:
    """The left tail of the null limit, rho * DickeyFuller + sqrt(1 - rho^2) * Normal."""
    from scipy.special import ndtr

    if rho2 > 0.999:
        (least, middle, most), small, large = MACKINNON[trend]
        if not least <= statistic <= most:
            return float(statistic > most)
        return float(ndtr(np.polyval((small if statistic <= middle else large)[::-1], statistic)))
    midpoints, masses = _dickey_fuller_law(trend)
    return float(min(masses @ ndtr((statistic - np.sqrt(rho2) * midpoints) / np.sqrt(1 - rho2)), 1))


@cache
def _dickey_fuller_law(trend: Trend) -> tuple[Floats, Floats]:
    edges = np.linspace(-12, 6, 1801)
    cdf = np.maximum.accumulate([0, *(p_value(edge, trend=trend) for edge in edges[1:-1]), 1])
    return (edges[1:] + edges[:-1]) / 2, np.diff(cdf)
