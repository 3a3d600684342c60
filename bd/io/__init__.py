"""Users' files: decoding, tables as people save them, and results written whole."""
