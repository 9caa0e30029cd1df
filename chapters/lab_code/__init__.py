"""The code that lab.ipynb imports."""
