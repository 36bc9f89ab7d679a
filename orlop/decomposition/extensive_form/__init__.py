"""Every scenario in one model."""
