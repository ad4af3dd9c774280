"""The dynamics of any tree with loops."""
