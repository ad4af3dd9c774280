"""One module a format, which reads it, writes it, or both."""
