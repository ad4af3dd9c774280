"""A mechanism as data, and the formats that it is read from and written to."""

__all__: list[str] = []
