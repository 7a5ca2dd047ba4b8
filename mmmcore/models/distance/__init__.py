"""Typologies: groups of patients who took similar treatments at similar times."""
