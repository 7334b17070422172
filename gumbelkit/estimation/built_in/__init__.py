"""The built-in trials, stopping rules and estimators. They register as outside ones do."""
