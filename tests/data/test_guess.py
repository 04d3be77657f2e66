import numpy as np
import pandas as pd
import pytest

from cate_engine.data.guess import guess_roles
from cate_engine.data.reading import read_table


def table(numbers, switches=""):
    rng = np.random.default_rng(0)
    columns = {name: rng.normal(size=200) for name in numbers.split()}
    return pd.DataFrame(columns | {name: rng.integers(0, 2, 200) for name in switches.split()})


@pytest.mark.parametrize(
    ("numbers", "outcome", "covariates"),
    [
        ("age pay98 pay02 pay99", "pay02", "age pay98 pay99"),
        ("earn_2004 earn_2001", "earn_2004", "earn_2001"),
        ("sales_pre sales", "sales", "sales_pre"),
        ("log_wage wage age", "wage", "age"),
        ("y mood_post age_x_treat", "y", ""),
        ("mood pulse age", None, "mood pulse age"),
        ("mood_post pulse_post age", None, "age"),
    ],
)
def test_the_outcome_is_the_one_evident_column_and_no_covariate_follows_it(
    numbers, outcome, covariates
):
    guess = guess_roles(table(numbers, "treat"))
    assert (guess.outcome, guess.covariates) == (outcome, tuple(covariates.split()))


def test_a_treatment_is_guessed_from_its_label_but_not_from_among_equals():
    frame = table("y", "urban coached")
    assert guess_roles(frame).treatment is None
    frame.attrs["labels"] = {"coached": "Received coaching"}
    assert guess_roles(frame).treatment == "coached"


def test_of_a_whole_survey_only_the_background_is_chosen():
    items = [f"q{letter}{part}" for letter in "abcdefghij" for part in "abc"]
    guess = guess_roles(table(" ".join(["y", "age", "mood_baseline", *items]), "d"))
    assert guess.covariates == ("age", "mood_baseline") and guess.passed_over == tuple(items)


@pytest.mark.parametrize(
    ("name", "outcome", "treatment", "covariates"),
    [
        ("nsw_mixtape.dta", "re78", "treat", "age educ black hisp marr nodegree re74 re75"),
        ("card.dta", "wage", None, "educ age fatheduc motheduc black married"),
        ("thornton_hiv.dta", None, "any", "age male educ2004"),
    ],
)
def test_published_studies_get_no_wrong_guess(study_file, name, outcome, treatment, covariates):
    guess = guess_roles(read_table(study_file(name)))
    assert (guess.outcome, guess.treatment) == (outcome, treatment)
    assert guess.covariates == tuple(covariates.split())
