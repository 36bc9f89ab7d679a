"""What the drivers that cut a master problem share: benders, combinatorial_benders and row_generation."""
