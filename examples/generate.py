"""Write the invented files in this folder, which the README and the manual use."""

from pathlib import Path

import holidays
import numpy as np
import pandas as pd


def sales(rng: np.random.Generator) -> pd.DataFrame:
    """A year of daily sales, and two weeks of planned promotions.

    A promotion lifts sales by 60%, and the shops are closed on German public holidays.
    """
    days = pd.date_range("2023-09-25", "2024-10-06")
    weekly = np.array([0.9, 0.85, 0.9, 1.0, 1.25, 1.45, 0.65])[days.day_of_week]
    is_open = ~days.isin(pd.to_datetime(list(holidays.country_holidays("DE", years=[2023, 2024]))))
    parts = []
    for shop, size in {"north": 60, "south": 35, "west": 90}.items():
        for product, share in {"coffee": 1.0, "tea": 0.4}.items():
            promotion = np.convolve(rng.random(len(days)) < 0.05, np.ones(3))[: len(days)] > 0
            level = size * share * np.exp(rng.normal(0, 0.01, len(days)).cumsum())
            units = pd.Series(rng.poisson(level * weekly * 1.6**promotion * is_open), dtype="Int64")
            columns = {"units": units.mask(days > "2024-09-22"), "promotion": promotion.astype(int)}
            parts.append(pd.DataFrame({"day": days, "shop": shop, "product": product} | columns))
    return pd.concat(parts)


def load(rng: np.random.Generator) -> pd.DataFrame:
    """Four weeks of hourly electricity load."""
    hours = pd.date_range("2024-01-01", "2024-01-28 23:00", freq="h")
    angle = 2 * np.pi * hours.hour.to_numpy() / 24
    daily = 60 * np.sin(angle - 2) + 25 * np.sin(2 * angle - 3)
    weather = np.convolve(rng.normal(0, 4, len(hours)), 0.9 ** np.arange(48))[: len(hours)]
    return pd.DataFrame({"time": hours, "mw": (400 + daily + weather).round(1)})


def orders(rng: np.random.Generator) -> pd.DataFrame:
    """Two years of a wholesaler's order lines, with a peak before each Christmas."""
    days, parts = pd.bdate_range("2022-09-05", "2024-09-13"), []
    season = 1 + 0.6 * np.exp(-(((days.day_of_year.to_numpy() - 335) / 25) ** 2))
    for item, (orders_a_day, size) in {"0410": (1.2, 30), "0420": (0.7, 12), "0730": (0.4, 6)}.items():
        dates = days.repeat(rng.poisson(orders_a_day * season))
        parts.append(
            pd.DataFrame({"date": dates, "item": item, "quantity": 1 + rng.poisson(size, len(dates))})
        )
    return pd.concat(parts).sort_values("date", kind="stable")


if __name__ == "__main__":
    for table in sales, load, orders:
        table(np.random.default_rng(0)).to_csv(Path(__file__).parent / f"{table.__name__}.csv", index=False)
