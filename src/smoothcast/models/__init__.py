"""The model contract, the store, and a folder per family."""
