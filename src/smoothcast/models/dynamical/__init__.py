"""Recurrent networks as dynamical systems (Zimmermann, Tietz and Grothmann, "12 Tricks")."""
