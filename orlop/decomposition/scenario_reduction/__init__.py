"""Fewer scenarios that stand for many."""
