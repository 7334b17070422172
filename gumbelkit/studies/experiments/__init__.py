"""Methods side by side: their files, their runs and their ranking."""
