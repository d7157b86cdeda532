"""The parts of the README and docs/ that are generated. `python -m manual` rewrites them."""
