"""The least score that is significant enough, and the significance of a score for one given query."""
