"""Sharing a force among redundant motors."""
