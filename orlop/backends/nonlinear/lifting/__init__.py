"""From a model's definitions to a program, with one file for each kind of term."""
