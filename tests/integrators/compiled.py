"""Runs a traced formula as machine code, outside the time loop."""

import ctypes

import numpy as np

from integrators.trace.graph import REAL
from integrators.trace.stage import Stage, inputs


def compiled(formula, kinds, lanes, width=8, **options):
    """`formula` as a function of 1-D arrays, `lanes` long, that returns its outputs as rows."""
    outputs = formula(*(inputs("source", 1, first=k, kind=kind)[0] for k, kind in enumerate(kinds)))
    stage = Stage(outputs, width=width, row_length=lanes, **options)
    function = ctypes.CFUNCTYPE(*[ctypes.c_int64] * 8)(stage.address)

    def run(*arrays):
        source = np.array([array.view(np.float64) for array in arrays])
        target, flags = np.empty((len(outputs), lanes)), np.empty(lanes)
        buffers = (source, source, target, source, flags, stage.constants)
        function(*(buffer.ctypes.data for buffer in buffers), lanes)
        return target

    return run


def run_compiled(formula, *arrays, width=8):
    return compiled(formula, [REAL] * len(arrays), len(arrays[0]), width)(*arrays)
