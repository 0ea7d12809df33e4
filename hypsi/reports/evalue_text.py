"""E-values as text, taken from their logarithms."""

import math

# Just above the least normal double. C's strtod reports anything below as an error, and mawk then sees text.
LEAST_LOG_EVALUE = math.log(1e-307)


def format_evalue(log_evalue: float, digits: int = 3) -> str:
    """The E-value to `digits` significant figures. One too small for a float keeps its true exponent.

    >>> format_evalue(math.log(0.0123)), format_evalue(-2000.0)
    ('0.0123', '2.58e-869')
    """
    if not math.isfinite(log_evalue):
        return "0.0" if log_evalue < 0 else "inf"
    decades = log_evalue / math.log(10)
    if -3 <= decades < 6:
        return f"{float(f'{math.exp(log_evalue):.{digits}g}'):.{max(digits, 7)}g}"
    exponent = math.floor(decades)
    # Rounding may carry the mantissa up to ten.
    mantissa, carry = f"{10 ** (decades - exponent):.{digits - 1}e}".split("e")
    return f"{mantissa}e{exponent + int(carry):+03d}"


def machine_evalue(log_evalue: float, digits: int = 3) -> str:
    """The E-value for a layout that programs read: one that a double cannot hold is zero.

    >>> machine_evalue(-700.0), machine_evalue(-720.0)
    ('9.86e-305', '0.0')
    """
    return "0.0" if log_evalue < LEAST_LOG_EVALUE else format_evalue(log_evalue, digits)
