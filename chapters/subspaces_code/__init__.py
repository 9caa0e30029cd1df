"""The code that subspaces.ipynb imports."""
