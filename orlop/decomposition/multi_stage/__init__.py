"""Decisions stage by stage as the future shows itself, from the deterministic model."""
