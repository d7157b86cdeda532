"""The loop replayed over the end of the data, to score models and to settle what ships."""
