"""The compiled Monte Carlo kernels. They check nothing, and know of no class of the library."""
