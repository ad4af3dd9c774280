"""The pkm command."""
