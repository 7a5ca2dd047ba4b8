"""Bytes to a table of text: formats, encodings, numbers, dates and size limits."""
