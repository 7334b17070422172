"""Many runs at once: experiments, sweeps, and checks of plugins."""
