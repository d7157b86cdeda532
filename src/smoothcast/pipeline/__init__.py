"""The stages, each a function from files and settings to files."""
