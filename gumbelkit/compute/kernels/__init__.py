"""What all compiled code stands on: numba's options, its cache, vectors, random numbers and memory."""
