"""What `estimate` decides: whether a scheme has a law, and which method finds it best."""
