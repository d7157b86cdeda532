"""Which periods are seasons, and whether the shortest is strong enough to anchor on."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from smoothcast.data.panel import Floats
from smoothcast.diagnostics.diagnosis import SeasonEvidence
from smoothcast.diagnostics.series import (
    bridge_gaps,
    detrend,
    difference,
    is_flat,
    phase_means,
    remove_seasons,
    typical_length,
)
from smoothcast.diagnostics.spectrum import likeliest_period, line_p_value

MAX_SEASONS = 3
LONGEST_SEARCHED = 2100  # a week of five-minute steps fits
NEGLIGIBLE, STRONG = 0.01, 0.3  # strengths
FEWEST_CYCLES = 1.5  # for the calendar's season to be assumed
STRICTNESS = 50  # a false season misleads every model, so it is tested at significance / 50
NEAR = 0.02  # periods this close, relatively, are the same season
QUORUM = 0.25  # the share of a panel that must show a season clearly,
MINORITY = 0.1  # or fairly, if chance cannot explain so many


@dataclass(frozen=True)
class Finding:
    real: bool = False
    strength: float | None = None
    p_value: float | None = None
    share: float | None = None

    @property
    def strong(self) -> bool:
        return self.real and (self.strength or 0) >= STRONG

    def evidence(
        self, period: int, source: Literal["calendar", "data", "user"], kept: bool
    ) -> SeasonEvidence:
        return SeasonEvidence(
            period=period,
            source=source,
            kept=kept,
            strength=self.strength,
            p_value=self.p_value,
            share=self.share,
        )


def strength(y: Floats, period: int) -> float:
    """The share of the detrended variance that a fixed profile explains, adjusted for its size."""
    wiggle = detrend(y, period)
    if np.isfinite(wiggle).sum() < 1.5 * period:  # too short to lose its ends: take out a line instead
        drift = difference(bridge_gaps(y), period).mean() / period
        wiggle = y - drift * np.arange(len(y))
    seen = np.flatnonzero(np.isfinite(wiggle))
    spare = len(seen) - np.count_nonzero(np.bincount(seen % period))
    if spare < 1 or is_flat(wiggle):
        return 0.0
    left = (wiggle - phase_means(wiggle, period))[seen]
    return float(max(0, 1 - left @ left / spare / wiggle[seen].var(ddof=1)))


def examine(
    sample: Sequence[Floats], period: int, others: Sequence[int], significance: float, searched: int = 1
) -> Finding:
    """The evidence for `period` beyond `others`, when it was the best of `searched` periods."""
    from scipy.special import bdtrc

    if typical_length(sample) < 2 * period:
        return Finding()
    rests = [remove_seasons(y, others) for y in sample if len(y) >= 2 * period]
    p = np.array([1.0 if is_flat(y) else line_p_value(y, period, others) for y in rests])
    strengths = np.array([strength(y, period) for y in rests])

    # A few series with clear evidence will do, or more than chance allows with fair evidence.
    level, fair = significance / STRICTNESS / searched, significance / 5
    clear, shown = ((p < limit) & (strengths >= NEGLIGIBLE) for limit in (level / len(p), fair))
    beyond_chance = bdtrc(int(shown.sum()) - 1, len(p), fair) < level
    real = clear.mean() >= QUORUM or (shown.mean() >= MINORITY and beyond_chance)
    typical = np.median(strengths[shown] if real else strengths)
    return Finding(bool(real), float(typical), float(np.median(p)), float(shown.mean()))


def choose_seasons(
    sample: Sequence[Floats], candidates: Sequence[int], significance: float
) -> list[SeasonEvidence]:
    """Weigh the calendar's periods and those found in the data, each beyond the shorter ones kept."""
    calendar = sorted({int(period) for period in candidates if period > 1})
    found = _search(sample, significance)
    if calendar:
        found = [period for period in found if _adds_to_calendar(sample, period, calendar, significance)]
    evidence: list[SeasonEvidence] = []
    for period in sorted({*calendar, *found}):
        kept = [season.period for season in evidence if season.kept]
        finding = examine(sample, period, kept, significance)
        source: Literal["calendar", "data"] = "calendar" if period in calendar else "data"
        evidence.append(finding.evidence(period, source, finding.real and len(kept) < MAX_SEASONS))
    if (
        calendar
        and not any(one.kept for one in evidence)
        and _is_plausible(sample, calendar[0], significance)
    ):
        return [
            one.replace(kept=True, assumed=True) if one.period == calendar[0] else one for one in evidence
        ]
    return evidence


def _is_plausible(sample: Sequence[Floats], period: int, significance: float) -> bool:
    """Whether the data is long enough to use a season, and too short or too suggestive to rule out a strong
    one. The null of this one-sided F-test, pooled over the series, is a strength of `STRONG`."""
    from scipy.special import ncfdtr

    usable = [y for y in sample if np.isfinite(y).sum() >= FEWEST_CYCLES * period]
    if 2 * len(usable) <= len(sample):
        return False
    counts = np.array([np.isfinite(y).sum() for y in usable])
    counts = np.where(counts >= 2.5 * period, counts - period, counts)  # as `strength` detrends
    share = min(float(np.average([strength(y, period) for y in usable], weights=counts)), 0.99)
    between, within = len(usable) * (period - 1), int((counts - period).sum())
    ratio = 1 + share / (1 - share) * (between + within) / between
    return bool(ncfdtr(between, within, counts.sum() * STRONG / (1 - STRONG), ratio) >= significance)


def _search(sample: Sequence[Floats], significance: float) -> list[int]:
    """Peel periods off the data, the most prominent first."""
    # Three cycles, since any two spikes are two cycles of something.
    longest = min(typical_length(sample) // 3, LONGEST_SEARCHED)
    found: list[int] = []
    for _ in range(MAX_SEASONS + 1):
        rests = [rest for y in sample if not is_flat(rest := remove_seasons(y, found))]
        if longest < 2 or not rests:
            break
        period = likeliest_period(rests, longest)
        if found:  # few cycles cannot tell 167 from 7 * 24
            multiple = round(period / found[-1]) * found[-1]
            period = multiple if abs(multiple - period) <= NEAR * period else period
        finding = examine(sample, period, found, significance, searched=longest - 1)
        # A season whose shape drifts leaves weak lines at unrelated periods.
        related = all(period % other == 0 for other in found)
        if not (finding.strong or (finding.real and related)):
            break
        # Half or a third of a period is its harmonic, not a season of its own.
        harmonics = [other for other in found if period in (2 * other, 3 * other)]
        if harmonics and not finding.strong:
            break
        inner = [] if found else _inner_season(sample, period, significance)
        found = sorted({*found, *inner, period} - {*harmonics})
    return found


def _inner_season(sample: Sequence[Floats], period: int, significance: float) -> list[int]:
    """The day inside a week, if the week was found first: a divisor with half of its strength."""
    divisors = [divisor for divisor in range(4, period // 4 + 1) if period % divisor == 0]
    series = [y for y in sample if len(y) >= 2 * period]
    profiles = [phase_means(detrend(y, period), period)[:period] for y in series]
    shares = {
        divisor: np.median([phase_means(one, divisor).var() / (one.var() or 1) for one in profiles])
        for divisor in divisors
    }
    best = max(shares, key=shares.__getitem__, default=None)
    return [best] if best and shares[best] > 0.4 and examine(sample, best, [], significance).real else []


def _adds_to_calendar(
    sample: Sequence[Floats], period: int, calendar: Sequence[int], significance: float
) -> bool:
    """Whether a found period is strong, and more than a part or a near miss of a calendar season."""
    if period in calendar:
        return False
    unrelated = [other for other in calendar if other % period]
    real = [other for other in unrelated if examine(sample, other, [period], significance).real]
    near = any(abs(period - other) <= NEAR * other for other in calendar)
    if near or not examine(sample, period, real, significance).strong:
        return False
    whole = next((other for other in calendar if other % period == 0), None)
    return whole is None or not examine(sample, whole, [*real, period], significance).real


def anchors_on_season(sample: Sequence[Floats], period: int) -> bool:
    """Whether, in most series, last season's value beats the recent level over the season ahead."""
    votes = []
    for y in sample:
        if len(y) < 2 * period:
            continue
        filled = bridge_gaps(y)
        levels = filled[period - 1 :], difference(np.cumsum(np.r_[0, filled]), period) / period
        leads = np.unique(np.linspace(1, period, 12).round().astype(int))
        seasonal = np.abs(difference(y, period))
        if np.isfinite(seasonal).any():
            errors = (
                np.concatenate([y[period - 1 + lead :] - level[:-lead] for lead in leads]) for level in levels
            )
            votes.append(np.nanmean(seasonal) < min(np.nanmean(np.abs(error)) for error in errors))
    return 2 * sum(votes) > len(votes)
