"""What a pair's score is set against. `docs/p-values.md` gives the grounds for each null."""
