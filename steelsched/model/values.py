"""Numbers and names that a caller gives, as the model's own types.

Each reader raises ValueError with the rest of a sentence that begins with the value's name.
"""

import math
from decimal import Decimal
from numbers import Integral, Real

from steelsched.errors import InputError
from steelsched.limits import MAX_QUANTITY

DECIMALS = 3
FLOAT_NOISE = Decimal("1e-6")


def whole(value: object, low: int, high: int) -> int:
    """The value as a Python int from `low` to `high`. NumPy integers and whole floats count."""
    if type(value) is not int:
        number = _decimal(value)
        if number != number.to_integral_value():
            raise ValueError(f"must be a whole number, not {value}")
        if low <= number <= high:
            return int(number)
    elif low <= value <= high:
        return value
    raise ValueError(f"must be from {low:,} to {high:,}, not {value}")


def quantity(value: object) -> int | Decimal:
    """The value as an int or, if it has a fraction, as an exact Decimal."""
    number = value if type(value) is int else _decimal(value)
    if not 0 <= number <= MAX_QUANTITY:
        raise ValueError(f"must be from 0 to {MAX_QUANTITY:,}, not {value}")
    if number == int(number):
        return int(number)
    if number != round(number, DECIMALS):
        raise ValueError(f"may have {DECIMALS} decimals at most, not {value}")
    return number


def name(value: object) -> str:
    """The value, which must be text that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise ValueError(f"must be text that is not blank, not {described(value)}")
    return str(value)


def whole_argument(label: str, value: object, low: int, high: int) -> int:
    """`whole` for a function's argument: a bad one raises InputError."""
    try:
        return whole(value, low, high)
    except ValueError as error:
        raise InputError(f"{label} {error}.") from None


def quantity_argument(label: str, value: object) -> int | Decimal:
    """`quantity` for a function's argument: a bad one raises InputError."""
    try:
        return quantity(value)
    except ValueError as error:
        raise InputError(f"{label} {error}.") from None


def real_argument(label: str, value: object, low: float, high: float = math.inf) -> float:
    """A function's argument as a finite float from `low` to `high`, or InputError."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{label} must be a number, not {described(value)}.")
    if not (low <= float(value) <= high and math.isfinite(value)):
        limits = f"from {low} to {high:,}" if high < math.inf else f"{low} or more"
        raise InputError(f"{label} must be {limits}, not {value}.")
    return float(value)


def described(value: object) -> str:
    """The value for a message: itself if it is short, else its type."""
    text = repr(value)
    return text if len(text) <= 40 and "\n" not in text else f"a {type(value).__name__} object"


def _decimal(value: object) -> Decimal:
    """A finite number as a Decimal. A float loses its noise, so 0.1 + 0.2 is 0.3."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise ValueError(f"must be a number, not {described(value)}")
    if isinstance(value, Integral):
        return Decimal(int(value))
    number = value if isinstance(value, Decimal) else Decimal(repr(_printed(value)))
    if not number.is_finite():
        raise ValueError(f"must be a number, not {value}")
    if not isinstance(value, Decimal) and abs(number) <= MAX_QUANTITY:
        rounded = round(number, DECIMALS).normalize()
        return rounded if abs(rounded - number) < FLOAT_NOISE else number
    return number


def _printed(value: Real) -> float:
    """A float32 as it prints, and not as its nearest float64."""
    return float(str(value)) if hasattr(value, "dtype") else float(value)
