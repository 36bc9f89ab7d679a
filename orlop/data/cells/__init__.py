"""Single cells as dates, numbers and labels."""
