"""The trajectory store: a Zarr (format 3) group that survives a kill at any moment.

Chunks are encoded here, not by the zarr library, because that library never syncs a file to the
disk and reads a missing chunk as data. The tests check that it reads what is written here.
"""
