"""The simulated sample. `python -m cate_engine.data.simulated FILE` writes it again."""

import sys

import numpy as np
import pandas as pd

from cate_engine.arrays import Floats

ROWS = 5_000
SEED = 0


def true_effect(age: Floats) -> Floats:
    """The coupon's effect on spending: large for customers near 35, a small loss for the oldest."""
    age = np.asarray(age, dtype=float)
    return 14 * np.exp(-(((age - 35) / 13) ** 2)) - 4


def simulate(rows: int, rng: np.random.Generator) -> pd.DataFrame:
    """A shop's customers. Coupons went mostly to those who would have spent more anyway."""
    age = rng.uniform(18, 75, rows).round(1)
    income = rng.lognormal(3.9, 0.35, rows).round(1)
    visits = rng.poisson(4, rows)
    member = rng.random(rows) < 0.4
    region = rng.choice(["north", "south", "east", "west"], rows)
    wealth = np.log(income) - 3.9
    odds = np.exp(0.9 * wealth + 0.15 * (visits - 4) + 0.5 * member - 0.01 * (age - 45) - 0.3)
    coupon = rng.random(rows) < odds / (1 + odds)
    usual = 60 + 25 * wealth + 2.5 * visits + 8 * member + 0.1 * age + 3 * (region == "west")
    spending = usual + coupon * true_effect(age) + rng.normal(0, 10, rows)
    return pd.DataFrame(
        {
            "spending": spending.round(2),
            "offer": np.where(coupon, "coupon", "no coupon"),
            "age": age,
            "income": income,
            "visits": visits,
            "member": np.where(member, "yes", "no"),
            "region": region,
        }
    )


if __name__ == "__main__":
    simulate(ROWS, np.random.default_rng(SEED)).to_csv(
        sys.argv[1], index=False, lineterminator="\n"
    )
