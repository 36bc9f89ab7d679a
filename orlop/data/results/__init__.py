"""Writing tables and templates, and saving results."""
