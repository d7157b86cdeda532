"""The stochastic GRU of Yin and Barucca."""
