"""Correlation functions and their first cumulant, from a run or from its run file."""
