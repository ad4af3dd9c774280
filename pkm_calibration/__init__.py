"""Geometry and dynamics from measurements."""

__all__: list[str] = []
