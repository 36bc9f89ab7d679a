"""Build a plan a part at a time, with what is not yet decided relaxed or left out."""
