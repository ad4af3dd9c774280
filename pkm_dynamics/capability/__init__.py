"""What a robot can do within its motors' limits."""
