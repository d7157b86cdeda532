"""Records of runs. The only package that imports MLflow."""
