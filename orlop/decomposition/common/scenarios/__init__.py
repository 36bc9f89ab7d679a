"""What the drivers that decide under uncertainty share: reading, compiling, solving and tying scenarios."""
