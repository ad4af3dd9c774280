"""A robot in other programs' formats."""
