"""What a pair's score is set against. `docs/align.md` gives the grounds for each null."""
