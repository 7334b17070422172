"""The engine's second geometry: long chains, aligned in a band around their own hidden path."""
