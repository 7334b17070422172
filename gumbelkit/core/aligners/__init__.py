"""What is known of other aligners: their defaults, their conventions, and what their output says of a search."""
