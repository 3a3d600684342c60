"""Type names shared by the formulas."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.integer]

# A number, an array, or a value that the kernel traces. A formula on `Value` uses arithmetic and
# numpy's elementwise functions, and never branches on one, so that it serves all three.
Value: TypeAlias = Any
