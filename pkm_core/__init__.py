"""What every other package shares: errors, array checks, files, numbers and compilation."""

__all__: list[str] = []
