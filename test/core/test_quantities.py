import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pkm_core.quantities import parse_quantity, parse_switch, split_values
from pkm_kinematics import InputError


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("250mm", "m", 0.25),
        ("\u2212250\u00a0MM\u200b", "m", -0.25),
        ("2 in", "m", 0.0508),
        ("30deg", "rad", math.pi / 6),
        ("30°", "deg", 30),
        ("30", "deg", 30),
        ("1 rad", "deg", 180 / math.pi),
        ("0,25", "m", 0.25),
        ("0,250", None, 0.25),
        ("1,000.5", "", 1000.5),
        ("1.000,5", "", 1000.5),
        ("1,048,576", "", 2**20),
        ("1\u202f000 mm", None, 1),
        ("85%", "", 0.85),
        ("100 g", "kg", 0.1),
        ("10 g", "m/s^2", 98.0665),
        ("5 m/s²", "m/s^2", 5),
        ("60rpm", "rad/s", 2 * math.pi),
        ("127 N·m", "N m", 127),
        ("40 kg cm^2", "kg m^2", 0.004),
        ("500 kbit/s", "bit/s", 5e5),
    ],
)
def test_a_quantity_is_read_as_typed(text, unit, value):
    assert parse_quantity(text, "it", unit) == pytest.approx(value, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("30deg", "m", "must be a length .* is an angle"),
        ("5 mm", "", "must be a pure number"),
        ("5 N", "N m", "must be a torque .* is a force"),
        ("5 nm", "N m", "has the unknown unit 'nm'"),
        ("1,000", "m", "is ambiguous: .* write 1000 or 1.000"),
        ("1,2,3", None, "must be one number"),
        *((text, "m", "must be a finite number") for text in ("", "nan", "1e999", "100 200")),
    ],
)
def test_a_quantity_that_is_unclear_is_named(text, unit, cause):
    with pytest.raises(InputError, match=f"^it {cause}"):
        parse_quantity(text, "it", unit)


@given(st.text("0123456789.,eE+-_ '\u00a0mgs/^°%N", max_size=12), st.sampled_from([None, "m", ""]))
def test_any_text_gives_a_finite_number_or_an_input_error(text, unit):
    try:
        assert math.isfinite(parse_quantity(text, "it", unit))
    except InputError as cause:
        assert str(cause).startswith("it ")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("0,120,240", ["0", "120", "240"]),
        ("[0, 120,240]", ["0", "120", "240"]),
        ("0\u00a0120\u00a0240", ["0", "120", "240"]),
        ("0,5 1,5", ["0,5", "1,5"]),
        ("0,5;1,5;2", ["0,5", "1,5", "2"]),
        ("90 N m, 60 N m", ["90 N m", "60 N m"]),
        ("0 0 30 mm", ["0", "0", "30 mm"]),
    ],
)
def test_a_list_is_split_between_its_values(text, values):
    assert split_values(text, "it") == values


def test_one_unit_after_several_values_is_not_guessed():
    with pytest.raises(InputError, match="give every value its unit"):
        split_values("300 0 20 mm", "it")


def test_switches():
    assert all(parse_switch(word, "it") for word in ("true", "Yes", "ON\u00a0", "1"))
    assert not any(parse_switch(word, "it") for word in ("False", "no", "off", "0"))
    with pytest.raises(InputError, match="it must be true or false"):
        parse_switch("maybe", "it")
