"""The field vectors that the letters V, H, S and P stand for."""

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np

from bd.errors import InputError

Field: TypeAlias = tuple[complex, complex, complex]
Letters: TypeAlias = Mapping[str, Any]  # the field vector of each letter, for one beam

# The wave vector alone does not fix the beams. They are then taken to graze the wall along q∥.
_ACROSS, _NORMAL = (0, 1, 0), (0, 0, 1)
GRAZING: Letters = {"V": _ACROSS, "S": _ACROSS, "H": _NORMAL, "P": _NORMAL}

_WRITTEN_OUT = re.compile(r"(?:[VHSP]{2} )?\((.*)\) to \((.*)\)")


def beam_letters(incident: np.ndarray, scattered: np.ndarray) -> tuple[Letters, Letters]:
    """The letters of the evanescent beam (complex wave vector) and of the scattered one.

    V is normal to the scattering plane and H lies in it. S is parallel to the wall, and P is
    transverse to the wave vector and to S, which makes an evanescent P wave elliptical.
    """
    along = incident.real / np.linalg.norm(incident.real)
    across = np.cross(_NORMAL, along)
    vertical = _cross_or(scattered / np.linalg.norm(scattered), along, across)
    scattered_across = _cross_or(_NORMAL, scattered / np.linalg.norm(scattered), across)
    return (
        {
            "V": vertical,
            "H": np.cross(along, vertical),
            "S": across,
            "P": np.cross(incident, across),
        },
        {
            "V": vertical,
            "H": np.cross(scattered, vertical),
            "S": scattered_across,
            "P": np.cross(scattered, scattered_across),
        },
    )


def _cross_or(a: Any, b: Any, fallback: np.ndarray) -> np.ndarray:
    """a × b, or `fallback` if the two unit vectors are parallel and span no plane."""
    product = np.cross(a, b)
    return product if np.linalg.norm(product) > 1e-9 else fallback


def read_polarisation(
    polarisation: Any, incident: Letters = GRAZING, scattered: Letters = GRAZING
) -> tuple[Any, tuple[Field, Field]]:
    """The two letters, or the vectors if no letters stand for them; and the vectors."""
    fields = _field_vectors(polarisation, incident, scattered)
    if not isinstance(polarisation, str) or polarisation.strip().startswith("("):
        return fields, fields
    letters = polarisation.strip().upper()[:2]
    lettered = _field_vectors(letters, incident, scattered)
    return (letters, lettered) if np.allclose(lettered, fields, 0, 1e-5) else (fields, fields)


def _field_vectors(polarisation: Any, incident: Letters, scattered: Letters) -> tuple[Field, Field]:
    """The incident and the analysed unit field, from two letters or from two vectors."""
    try:
        vectors = polarisation
        if isinstance(polarisation, str):
            if match := _WRITTEN_OUT.fullmatch(polarisation.strip()):
                vectors = [[complex(part) for part in text.split()] for text in match.groups()]
            else:
                first, second = list(polarisation.strip().upper())
                vectors = incident[first], scattered[second]
        pair = np.array(vectors, dtype=complex).reshape(2, 3)
    except (KeyError, TypeError, ValueError):
        raise InputError(
            'polarisation must be two of the letters V, H, S and P, such as "VV" or "VH", '
            f'or the incident and the analysed vector, as in "(0 1 0) to (1 0 1j)", '
            f"not {polarisation!r}"
        ) from None
    norm = np.linalg.norm(pair, axis=1, keepdims=True)
    if not np.all(np.isfinite(norm) & (norm > 0)):
        raise InputError("the polarisation vectors must be finite and not zero")
    (a, b, c), (d, e, f) = (pair / norm).tolist()
    return (a, b, c), (d, e, f)


def written_out(fields: tuple[Field, Field]) -> str:
    """The two vectors as `read_polarisation` reads them."""
    vectors = (np.real_if_close(np.round(vector, 6) + 0.0) for vector in fields)
    return "({}) to ({})".format(*(" ".join(f"{part:.6g}" for part in v) for v in vectors))
