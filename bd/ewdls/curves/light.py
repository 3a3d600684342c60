"""What a sample's light comes to, summed over its sizes: the intensity and the first cumulant."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

import numpy as np

from bd.errors import InputError
from bd.ewdls.curves.lit_layer import lit_equilibrium
from bd.ewdls.curves.lit_sizes import lit_sizes
from bd.ewdls.curves.model_errors import Omissions, mobility_errors, omissions_at
from bd.ewdls.curves.quadrature import lit_sums
from bd.ewdls.optics.scatterer import Scatterer
from bd.ewdls.optics.setting import Optics
from bd.physics.equilibrium import Equilibrium
from bd.physics.system import System
from particles.types import Array

LayerOf: TypeAlias = Callable[[System, float], Equilibrium]


class Light(NamedTuple):
    """One entry for each setting.

    rate: Γ, in 1/s.
    log_intensity: ln ⟨|b|²⟩, with b in the unit of `amplitude` for the mean size. It is that of
        one particle if the sample is held, and else per area of wall at unit concentration.
    excess, lack: roughly the shares of Γ that the analytic mobility adds, and that it misses.
    solver_error, size_error: the relative errors of the amplitude and of the sum over sizes.
    omissions: the means over the light of what the models leave out.
    """

    rate: Array
    log_intensity: Array
    excess: Array
    lack: Array
    solver_error: Array
    size_error: Array
    omissions: Omissions

    @property
    def rate_error(self) -> tuple[Array, Array]:
        """The analytic model's relative error in Γ: the likeliest, and the size to reckon with.

        Its two parts are each rough, so they cannot be trusted to cancel.
        """
        net = 1 / (1 - self.excess + self.lack) - 1
        return net, np.maximum(np.abs(net), np.minimum(self.excess, self.lack))

    def first(self, count: int) -> "Light":
        """Of the first settings alone."""
        return _from_rows(np.vstack([*self[:-1], *self.omissions])[:, :count])


def _from_rows(rows: Array) -> Light:
    return Light._make([*rows[:6], Omissions(*rows[6:])])


def light_of(
    system: System,
    settings: Sequence[Optics],
    judged: bool = True,
    layer_of: LayerOf = lit_equilibrium,
) -> Light:
    """Unless it is `judged`, only the rate and the intensity mean anything.

    layer_of: a stand-in for the steady lit layer of each size, which gives only rough figures.
    """
    rows = np.empty((6 + len(Omissions._fields), len(settings)))
    for group in _grouped(map(_material, settings)):
        rows[:, group] = _of_one_material(system, [settings[i] for i in group], judged, layer_of)
    return _from_rows(rows)


def _material(optics: Optics) -> Hashable:
    if optics.particle_index is None or optics.geometry is None:
        return None
    return optics.particle_index, optics.geometry.wavelength, optics.geometry.liquid_index


def _grouped(keys: Iterable[Hashable]) -> list[list[int]]:
    groups: dict[Hashable, list[int]] = {}
    for index, key in enumerate(keys):
        groups.setdefault(key, []).append(index)
    return list(groups.values())


def _of_one_material(
    system: System, settings: Sequence[Optics], judged: bool, layer_of: LayerOf
) -> Array:
    """The rows of `Light`."""
    sizes, size_error = lit_sizes(system, settings)
    if not sizes:
        raise InputError("none of the sizes that would give the light fits in the cell")
    is_rough = layer_of is not lit_equilibrium
    unit = system.shape.volume if settings[0].particle_index is None else 1.0
    sums = np.zeros((len(sizes), len(settings), 5 + len(Omissions._fields)))
    logs = np.zeros(sums.shape[:2])
    for group in _grouped(optics.kappa for optics in settings):
        # The bulk is a very deep layer, which must be as deep for every size.
        kappa = layer_of(system, settings[group[0]].kappa).landscape.kappa
        for row, (number, size) in enumerate(sizes):
            layer = layer_of(size, kappa)
            scatterers = [Scatterer(size.shape, settings[index]) for index in group]
            ratio = None if is_rough else _steady_ratio(size, layer)
            forms, means = lit_sums(layer, scatterers, partial(_integrands, size, judged), ratio)
            errors = means[:, 0] * [scatterer.error for scatterer in scatterers]
            sums[row, group, : forms.shape[1]], sums[row, group, 3] = size.kT * forms, errors
            sums[row, group, 4 : 4 + means.shape[1]] = means
            density = 0.0 if is_rough else size.log_density(layer.landscape.kappa)
            logs[row, group] = np.log(number / unit**2) + density
    brightest = logs.max(axis=0)
    totals = np.einsum("ks,ksq->qs", np.exp(logs - brightest), sums)
    slope, intensity = totals[0], totals[4]
    return np.vstack(
        [
            slope / intensity,
            np.log(intensity) + brightest,
            totals[1:3] / np.maximum(slope, 1e-300),
            totals[3] / intensity,
            np.full(len(settings), size_error),
            totals[5:] / intensity,
        ]
    )


def _integrands(
    system: System, judged: bool, height: Array, axis: Array
) -> tuple[list[Array], list[Array]]:
    tensors, scalars = [system.mobility(height, axis)], [np.ones_like(height)]
    if judged:
        scalars += omissions_at(system, height, axis[:, 2])
        if system.hydrodynamics == "analytic":
            tensors += mobility_errors(system, tensors[0], height, axis[:, 2])
    return tensors, scalars


def _steady_ratio(system: System, layer: Equilibrium) -> Callable[..., Array] | None:
    """A flow turns the particles, and so changes how many are at each height."""
    if system.flow is None:
        return None
    from bd.physics.smoluchowski.steady import steady_ratio

    try:
        return steady_ratio(system, layer)
    except InputError as error:
        raise type(error)(
            f"{error}: run the sample and use field_correlation (`bd ewdls`)"
        ) from None
