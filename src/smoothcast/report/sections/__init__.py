"""A function from the results to each section of the page."""
