"""The particles of a run, in classes of one size each."""

from typing import NamedTuple

from bd.physics.system import System


class SizeClass(NamedTuple):
    particles: range
    system: System
