"""The one simulator: the chance of a score, for a given or a random query, by importance sampling."""
