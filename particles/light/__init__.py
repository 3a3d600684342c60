"""Maxwell's equations for a body of revolution, in an ordinary or an evanescent wave.

Time runs as exp(−iωt). Lengths are in units of 1/k, with k the liquid's wave number, and the
body's index is relative to the liquid's.
"""
