"""Closed forms for robots whose limbs are a driven arm and a rod: Delta, I4R and planar chains."""
