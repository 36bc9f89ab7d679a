"""Solving a long horizon window by window."""
