"""What compiled code shares: numba's set-up, SIMD lanes and activations."""
