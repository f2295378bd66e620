"""Numbers and names as people read them."""

from steelsched.report.wording import natural_key, number, percent


def test_numbers_are_not_rounded_into_falsehoods():
    assert [percent(p) for p in (0, 0.001, 0.5, 0.999, 1)] == ["0%", "<1%", "50%", ">99%", "100%"]
    assert [number(-0.01, 1), number(float("nan"))] == ["0.0", "-"]


def test_products_sort_by_their_numbers():
    assert sorted(["P10", "P2", "7", "P²"], key=natural_key) == ["7", "P2", "P10", "P²"]
