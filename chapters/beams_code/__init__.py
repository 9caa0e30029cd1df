"""The code that beams.ipynb imports."""
