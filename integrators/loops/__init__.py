"""The time loops, in numba: they carry blocks of particles through the compiled stages."""
