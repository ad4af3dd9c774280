"""Design tools."""
