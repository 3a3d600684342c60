"""The sample and the optics of a scan, as a fit varies them."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from bd.errors import InputError
from bd.ewdls.curves.solved import Held, solved_g1
from bd.ewdls.curves.validity import by_setting, ceiling_warnings, scattering_warnings
from bd.ewdls.optics.setting import Optics, as_settings
from bd.fitting.unknowns import Parameter, RunKeys
from bd.physics.system import System
from bd.physics.validity import hydrodynamics_advice
from bd.runfile import RunSpec, SpecLike, load_spec
from particles.types import Array

_DEPTHS = {"intensity_depth": "m", "field_depth": "m", "kappa": "1/m"}
_REPLAN = math.log(1.3)  # how far a parameter may move under one discretisation
_ERROR_MARGIN = 3  # of the solver's estimate, over its error


class Scan:
    """`vary` names keys of the run file and, at most once, the penetration depth.

    The depth is that of the first lit setting, and all the others' change in proportion.
    """

    def __init__(
        self,
        spec: SpecLike,
        optics: Optics | Iterable[Optics],
        vary: str | Sequence[str],
        near_wall: bool = True,
    ) -> None:
        spec, self.settings = load_spec(spec), as_settings(optics)
        names = [vary] if isinstance(vary, str) else list(vary)
        self._notes = []
        if not near_wall:
            if any(setting.kappa for setting in self.settings):
                self._notes.append("the bulk has no evanescent wave, so kappa is taken as 0")
            spec, self.settings = _in_bulk(spec, names), list(map(_unattenuated, self.settings))
        lit = next((setting for setting in self.settings if setting.kappa), None)
        depths = [Parameter(f"optics.{k}", getattr(lit, k), u) for k, u in _DEPTHS.items() if lit]
        names = [f"optics.{name}" if name in tuple(_DEPTHS) else name for name in names]
        if lit is None and any(str(name).removeprefix("optics.") in _DEPTHS for name in names):
            raise InputError("kappa is 0 in every setting, so there is no depth to fit")
        self._keys = RunKeys(spec, names, depths)
        self.spec, self.parameters = spec, self._keys.parameters
        self._depths = [parameter for parameter in self.parameters if parameter in depths]
        if len(self._depths) > 1:
            raise InputError("kappa and the two depths are one number: vary one of them")
        self._plans: list[tuple[Array, Held, list[Array]]] = []

    def at(self, values: Mapping[str, float]) -> tuple[System, list[Optics]]:
        settings = self.settings
        for depth in self._depths:
            factor = (values[depth.name] / depth.start) ** (1 if depth.unit == "1/m" else -1)
            settings = [setting.with_kappa(factor * setting.kappa) for setting in settings]
        return self._keys.system_at(values), settings

    def fields(
        self, values: Mapping[str, float], lags: Sequence[Array]
    ) -> list[tuple[Array, Array]]:
        """Each setting's g1 and its standard error, at lags that are the same in every call.

        Nearby values share a discretisation, so that g1 is smooth in them.
        """
        system, settings = self.at(values)
        place = np.array([parameter.place(values[parameter.name]) for parameter in self.parameters])
        for centre, held, errors in self._plans:
            if np.abs(place - centre).max() < _REPLAN:
                solved = solved_g1(system, settings, lags, held)
                return [(g1, error) for (g1, _), error in zip(solved, errors, strict=True)]
        held = {}
        errors = [error / _ERROR_MARGIN for _, error in solved_g1(system, settings, lags, held)]
        self._plans.append((place, held, errors))
        return self.fields(values, lags)

    def warnings(
        self, system: System, settings: Sequence[Optics], lags: Sequence[Array] = ()
    ) -> list[str]:
        """Of the sample and the optics, and of the curves if their `lags` are given."""
        own = scattering_warnings(system, settings)
        for index, times in enumerate(lags):
            own[index] += ceiling_warnings(system, settings[index], times)
        return self._notes + by_setting(own)


def _in_bulk(spec: RunSpec, vary: Sequence[str]) -> RunSpec:
    """The same particles and liquid, with nothing that depends on where the particles are."""
    gone = ["wall", "flow", "start"]
    gone += [f"forces.{name}" for name, _ in spec.forces if name != "alignment"]
    for name in vary:
        if str(name).startswith(tuple(f"{table}." for table in gone)):
            raise InputError(f"{name} cannot be fitted in the bulk, where it has no effect")
    return spec.replace(dict.fromkeys(gone)).replace({"wall.hydrodynamics": "none"})


def _unattenuated(optics: Optics) -> Optics:
    if not optics.is_plain:
        raise InputError(
            "reflection, particle_index and detection through the glass need the wall: for the "
            "bulk, give q"
        )
    if not (optics.q_parallel or optics.q_normal):
        raise InputError("in the bulk, the light at q = 0 does not fluctuate: give q")
    return optics.with_kappa(0.0)


def misfit_advice(system: System) -> str:
    """What to try where the model does not fit."""
    advice = "try another start or other keys"
    if system.hydrodynamics == "analytic":
        advice = f"{hydrodynamics_advice(system)}; or {advice}"
    return advice
