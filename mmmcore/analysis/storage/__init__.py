"""Saving, opening and migrating analyses and models."""
