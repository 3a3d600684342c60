"""xarray objects, by the names of their variables, dimensions and coordinates."""

from typing import Any

import numpy as np

from bd.errors import InputError
from bd.tracks import headings
from bd.tracks.formats.columns import Columns, require_rows
from bd.tracks.formats.variables import VECTORS, stated_interval


def from_xarray(data: Any, name: str = "position") -> Columns:
    """`name` is what a DataArray holds, unless its own name tells."""
    if not hasattr(data, "data_vars"):
        known = data.name in VECTORS or (headings.meaning(str(data.name)) and data.ndim < 3)
        data = data.to_dataset(name=data.name if known else name)
    parts: dict[str, Any] = {}
    for key, variable in data.data_vars.items():
        parts |= _components(str(key), variable)
    if not parts:
        raise InputError("the Dataset has no variables")
    largest = max(
        [part for key, part in parts.items() if headings.meaning(key)] or parts.values(),
        key=lambda part: part.ndim,
    )
    require_rows(largest.size)
    # Frames come first, so that the rows match those of a plain array beside them.
    largest = largest.transpose(
        *sorted(largest.dims, key=lambda d: headings.role_of(d) == "particle")
    )
    parts |= {str(key): coordinate for key, coordinate in largest.coords.items()}
    parts = {key: part for key, part in parts.items() if set(part.dims) <= set(largest.dims)}
    pairs = [
        (_heading(key, part), part.variable.set_dims(dict(largest.sizes)).values.ravel())
        for key, part in parts.items()
    ]
    counters = np.indices(largest.shape, sparse=True)
    for role, axis in _counted_roles(largest.dims, parts).items():
        pairs.append((role, np.broadcast_to(counters[axis], largest.shape).ravel()))
    columns = Columns.of(pairs)
    columns.interval = stated_interval(data.attrs)
    return columns


def _components(name: str, variable: Any) -> dict[str, Any]:
    """A variable of vectors as one for each component, by their labels if they have any."""
    if name not in VECTORS:
        return {name: variable}
    free = [dim for dim in variable.dims if not headings.meaning(str(dim))]
    labelled = [dim for dim in free if variable[dim].dtype.kind in "OU"]
    labelled = [d for d in labelled if any(headings.meaning(str(v)) for v in variable[d].values)]
    if labelled:
        dim, labels = labelled[0], [str(label) for label in variable[labelled[0]].values]
    elif free and variable.ndim > 1 and variable.sizes[free[-1]] in headings.COMPONENTS:
        dim, labels = free[-1], list(headings.COMPONENTS[variable.sizes[free[-1]]])
    elif variable.ndim == 1 or not free:
        return {"angle" if name == "orientation" else "z": variable}
    else:
        raise InputError(f"{name} has the sizes {dict(variable.sizes)}, and none counts x, y and z")
    return {
        VECTORS[name] * (label in headings.POSITION) + label: variable.isel({dim: i}, drop=True)
        for i, label in enumerate(labels)
    }


def _heading(name: str, variable: Any) -> str:
    unit = str(variable.attrs.get("units") or getattr(variable.data, "units", ""))
    return name if unit in ("", "1", "dimensionless") else f"{name} [{unit}]"


def _counted_roles(dims: tuple[Any, ...], parts: dict[str, Any]) -> dict[str, int]:
    """The axes that count frames or particles with no coordinate: by name, or else by place."""

    def role_of(name: Any) -> str:
        return headings.role_of(name).replace("time", "frame")

    told = {role_of(name) for name in parts}
    named = [role_of(dim) for dim in dims]
    for name, part in parts.items():
        if part.ndim == 1 and role_of(name) in ("frame", "particle"):
            axis = dims.index(part.dims[0])
            named[axis] = named[axis] or role_of(name)
    spare = [role for role in ("frame", "particle") if role not in named]
    roles = [role or (spare.pop(0) if spare else "") for role in named]
    if len(dims) == 1 and roles == ["particle"]:
        roles = [""]  # a table's rows
    return {role: axis for axis, role in enumerate(roles) if role and role not in told}
