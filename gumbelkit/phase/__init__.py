"""Whether a scheme has a Gumbel law at all."""
