"""One method on one scheme: its samples, its estimate and its diagnostics."""
