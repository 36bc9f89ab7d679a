"""Which inputs a table or a Python object gives, from its shape and its headers."""
