import pytest

from steelsched.errors import InputError
from steelsched.model.alpha import AlphaRange, parse_alpha


@pytest.mark.parametrize(
    ("given", "alpha"),
    [
        ("0.15", 0.15),
        ("1e-1", 0.1),
        (0, 0.0),
        ("0.1-0.3", AlphaRange(0.1, 0.3)),
        (" .1 - 3e-1 ", AlphaRange(0.1, 0.3)),
        ((0, 0.3), AlphaRange(0, 0.3)),
        ("0.2-0.2", 0.2),
    ],
)
def test_an_alpha_or_a_range_is_read_and_prints_back(given, alpha):
    assert parse_alpha(given) == alpha == parse_alpha(str(alpha))


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("0.3-0.1", "runs backward; write 0.1-0.3"),
        ("-0.1", "from 0 to 100"),
        ("0.1-101", "from 0 to 100"),
        (float("nan"), "from 0 to 100"),
        ("0.1-", "a range such as 0.1-0.3"),
        ("15%", "a number such as 0.15"),
        (True, "a number such as 0.15"),
    ],
)
def test_a_bad_alpha_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        parse_alpha(given)
