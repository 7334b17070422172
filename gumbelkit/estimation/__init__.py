"""From weighted samples to λ, K and the finite-size terms."""
