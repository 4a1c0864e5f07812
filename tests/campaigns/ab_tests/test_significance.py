import math
from itertools import product

import pytest

from campaigns.ab_tests.significance import RISK, Score, by_luck, clear_winner, rate_to_win

pytestmark = pytest.mark.once


@pytest.mark.parametrize(
    ("one", "other", "chance"), [((4, 4), (0, 4), 1 / 70), ((3, 4), (1, 4), 17 / 70), ((0, 0), (0, 0), 1)]
)
def test_the_chances_are_those_of_the_lady_tasting_tea(one, other, chance):
    assert by_luck(Score(*one), Score(*other)) == pytest.approx(chance)


@pytest.mark.parametrize(
    ("scores", "winner"),
    [
        ([(0, 50), (0, 50)], None),
        ([(3, 3), (0, 3)], None),
        ([(0, 4), (4, 4)], 1),
        ([(4, 4), (0, 4), (0, 4), (0, 4)], None),  # what is enough of two is not enough of four
        ([(30, 100), (29, 100), (1, 100)], None),
        ([(10, 100), (9, 100), (30, 100)], 2),
        ([(5, 5), (0, 0)], None),
        ([(60, 1000), (30, 100)], 1),
        ([(5000, 100_000), (5300, 100_000)], 1),
    ],
)
def test_a_winner_beats_every_other_text_by_more_than_luck(scores, winner):
    assert clear_winner([Score(*score) for score in scores]) == winner


@pytest.mark.parametrize(("texts", "people", "rate"), [(2, 60, 0.1), (2, 30, 0.5), (3, 15, 0.3), (4, 8, 0.5)])
def test_equal_texts_seldom_have_a_winner(texts, people, rate):
    chances = [math.comb(people, n) * rate**n * (1 - rate) ** (people - n) for n in range(people + 1)]
    named = sum(
        math.prod(chances[n] for n in counts)
        for counts in product(range(people + 1), repeat=texts)
        if clear_winner([Score(n, people) for n in counts]) is not None
    )
    assert 0 < named <= RISK


def test_more_people_tell_smaller_differences():
    assert rate_to_win(3, 2, 0.05) is None
    assert rate_to_win(20, 4, 0.05) > rate_to_win(200, 4, 0.05) > rate_to_win(20_000, 4, 0.05) > 0.05
