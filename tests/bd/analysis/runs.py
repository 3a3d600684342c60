"""Small runs for the tests of the analyses, the exports and the report."""

import pytest

import bd
from bd.cli import main

SETTLED = bd.load_spec(
    {
        "particle": {"shape": "spheroid", "length": "0.8 um", "diameter": "160 nm"},
        "fluid": {"viscosity": "1.3 mPa s", "temperature": "290 K"},
        "forces": {
            "gravity": {"weight": "25 fN"},
            "repulsion": {"strength_kT": 8, "screening_length": "40 nm"},
        },
        "run": {"particles": 24, "time_step": "20 us", "steps": 2000, "save_every": 10, "seed": 5},
    }
)
OBLATE = {"particle.length": "200 nm", "particle.diameter": "700 nm"}
UNCONFINED = {"forces.gravity": None, "start": {"height": "0.6 um", "orientation": [1, 0, 0]}}


def run(changes=None, output=None, **run_keys):
    changes = (changes or {}) | {f"run.{key}": value for key, value in run_keys.items()}
    return bd.simulate(SETTLED.replace(changes), output)


def command(*arguments):
    """Run `bd`, and return its exit code."""
    with pytest.raises(SystemExit) as stop:
        main([str(argument) for argument in arguments])
    return stop.value.code
