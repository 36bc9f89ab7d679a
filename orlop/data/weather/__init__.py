"""Wind and waves as their providers publish them, made into one hourly record."""
