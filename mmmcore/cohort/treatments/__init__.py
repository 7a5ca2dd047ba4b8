"""Rows to sequences: treatment records, drug maps, spells and steps."""
