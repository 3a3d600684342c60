"""The progress bar, on standard error."""

import sys
from typing import Any

TIME_LEFT = "{l_bar}{bar}| {elapsed}<{remaining}{postfix}"


def new_bar(**options: Any) -> Any:
    """A tqdm bar with these options."""
    from tqdm import tqdm

    # In a batch job's log, a line a minute is enough.
    interval = 0.2 if sys.stderr and sys.stderr.isatty() else 60
    return tqdm(**{"mininterval": interval, "maxinterval": 120, "smoothing": 0.05} | options)
