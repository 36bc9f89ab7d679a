"""Ranked objectives."""
