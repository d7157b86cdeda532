"""TAGI-LSTM and its state-space hybrid (Vuong, Nguyen and Goulet, 2024): inference without gradients."""
