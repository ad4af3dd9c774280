"""The closed-form dynamics of robots whose limbs are an arm and a rod."""
