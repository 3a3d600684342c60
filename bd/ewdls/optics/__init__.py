"""The light: an optical setting, and the field that one particle scatters in it."""
