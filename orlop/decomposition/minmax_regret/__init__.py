"""Min-max regret: the decision that falls least short of hindsight in its worst scenario."""
