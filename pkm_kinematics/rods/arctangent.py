"""An arctangent without branches or calls, so that a loop around it runs on SIMD registers."""

import math

from pkm_core.jit import helper

# The arcsine's Taylor series, highest power first. Within ±π/16, ten terms reach rounding.
_SERIES = tuple(math.comb(2 * k, k) / 4**k / (2 * k + 1) for k in range(9, -1, -1))
_NEAR, _FAR = ((t, math.cos(t), math.sin(t)) for t in (math.pi / 16, 3 * math.pi / 16))
_BETWEEN = math.sin(math.pi / 8)


@helper
def angle_of(cos: float, sin: float) -> float:
    """Return atan2(sin, cos) for a unit vector, or NaN for NaN."""
    steep = abs(sin) > abs(cos)
    large, small = (abs(sin), abs(cos)) if steep else (abs(cos), abs(sin))
    base, base_cos, base_sin = _FAR if small > _BETWEEN else _NEAR
    rest = small * base_cos - large * base_sin
    square, series = rest * rest, 0.0
    for term in _SERIES:
        series = series * square + term
    angle = base + rest * series
    angle = math.pi / 2 - angle if steep else angle
    return math.copysign(math.pi - angle if cos < 0.0 else angle, sin)
