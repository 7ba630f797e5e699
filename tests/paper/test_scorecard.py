import math
from pathlib import Path

import numpy as np
import pytest

from invlab.paper import BASE_CASE, Printed, noise
from invlab.paper.claims import all_claims
from invlab.paper.claims.terms import Check, Claim
from invlab.paper.scorecard import NOISE, NOT_REPRODUCED, ONE_READING, REPRODUCED, judge
from invlab.paper.sensitivity import Sensitivity

PRINTED = Printed(Path(__file__).parents[2] / "data" / "printed_values.csv")
FIVE = Claim("0", "It is 5", float, [Check("value", float, 4.5, 5.5)])


@pytest.mark.parametrize(
    ("exact", "sampled", "verdict", "reading"),
    [
        ((5, 5.4), [], REPRODUCED, ""),
        ((2, 5), [0], ONE_READING, "mean"),
        ((5, 2), [0], ONE_READING, "demand"),
        ((2, 7), np.linspace(5, 9, 100), NOISE, "mean"),
        ((2, 7), [1, 2, 3], NOISE, "mean"),  # between the runs and the exact value
        ((2, 7), [6, 7, 8], NOT_REPRODUCED, "mean"),
        ((2, 7), [5] * 4 + [7] * 96, NOT_REPRODUCED, "mean"),
        ((2, 7), [5] * 5 + [7] * 95, NOISE, "mean"),
        ((2, 7), [], NOT_REPRODUCED, ""),
    ],
)
def test_each_verdict_follows_its_rule(exact, sampled, verdict, reading):
    found = judge(FIVE, dict(zip(["demand", "mean"], exact, strict=True)), list(sampled), "mean")
    assert (found.verdict, found.reading) == (verdict, reading)


def test_every_measure_of_a_claim_must_pass_under_one_reading():
    claim = FIVE._replace(checks=[Check("low", float, high=1), Check("high", float, 9)])
    assert judge(claim, {"demand": 0, "mean": 10}, []).verdict == NOT_REPRODUCED


@pytest.mark.parametrize(
    ("name", "accepted"),
    [
        ("investment", (169.245, 169.255)),
        ("least_component_rise", (-21.5, -20.5)),
        ("mean_component_rise", (7.5, 12.5)),
        ("holding_gap", (-math.inf, 1)),
        ("capacitated_gamma_units", (10, math.inf)),
    ],
)
def test_a_printed_value_is_as_precise_as_its_digits_and_its_wording(name, accepted):
    assert PRINTED.accepted(name) == pytest.approx(accepted)


def test_the_verdict_turns_on_the_printed_value():
    printed, study = Printed(Path(__file__).parents[2] / "data" / "printed_values.csv"), Sensitivity()

    def verdict():
        claim = next(claim for claim in all_claims(printed) if claim.text.startswith("The base case needs"))
        return judge(claim, {"": study}, []).verdict

    assert verdict() == NOT_REPRODUCED
    printed.rows.loc[["investment", "best_beta"], "value"] = ["170.64", "0.71"]  # the reference solver's
    assert verdict() == REPRODUCED


def test_noise_shrinks_with_the_sample_and_repeats_with_the_seed():
    runs = noise.repeat(BASE_CASE, [200, 5000], runs=12, seed=0)
    spread = runs["investment"].groupby("samples").std()
    assert spread[200] / spread[5000] == pytest.approx(5, rel=0.6)
    assert runs.loc[5000, "investment"].mean() == pytest.approx(170.6435, rel=0.005)
    assert noise.repeat(BASE_CASE, [200], 2, seed=0).equals(runs.iloc[:2])
    assert not noise.repeat(BASE_CASE, [200], 2, seed=1).equals(runs.iloc[:2])
