"""Files of arrays: MATLAB's .mat, and NumPy's .npy and .npz."""

import os
import warnings
import zipfile
from typing import Any

import numpy as np

from bd.errors import InputError
from bd.io.text import require_size
from bd.tracks.formats.columns import LARGEST_FILE, Columns
from bd.tracks.formats.objects import from_object


def read_mat(path: str | os.PathLike[str], start: bytes) -> Columns | None:
    """None if this is not such a file."""
    if not start.startswith(b"MATLAB") or start[126:128] not in (b"IM", b"MI"):
        return None
    if start.startswith(b"MATLAB 7.3"):
        raise InputError("this .mat file is of version 7.3: save it again with save(..., '-v7')")
    from scipy.io import loadmat

    require_size(path, os.path.getsize(path), LARGEST_FILE)
    try:
        with open(path, "rb") as file, warnings.catch_warnings(action="ignore"):
            variables = loadmat(file, simplify_cells=True)
    except Exception as error:  # a damaged file raises errors of many unrelated types
        raise InputError(f"the .mat file is damaged or cut short: {error}") from None
    if "__function_workspace__" in variables and len(variables) == 5:
        raise InputError(
            "the .mat file holds a MATLAB table or object, which only MATLAB reads: save "
            "table2struct(T, 'ToScalar', true), or use writetable"
        )
    return from_object({k: v for k, v in variables.items() if not k.startswith("__")})


def read_numpy(path: str | os.PathLike[str], start: bytes) -> Columns | None:
    """None if this is not such a file. Pickles are never loaded, since they can run code."""
    zipped = start.startswith(b"PK\x03\x04") and b".npy" in start
    if not zipped and not start.startswith(b"\x93NUMPY"):
        return None
    content: Any
    try:
        if zipped:
            with zipfile.ZipFile(path) as archive:
                require_size(path, sum(part.file_size for part in archive.infolist()), LARGEST_FILE)
            with np.load(path) as arrays:
                content = dict(arrays)
        else:
            content = np.load(path, mmap_mode="r")
    except InputError:
        raise
    except Exception as error:  # as above
        raise InputError(f"cannot read it as arrays of numbers: {error}") from None
    return from_object(content)
