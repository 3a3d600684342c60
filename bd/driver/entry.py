"""`bd.simulate`."""

from typing import Any

from bd.driver.memory import run_in_memory
from bd.driver.progress import Progress, ProgressBar
from bd.errors import InputError
from bd.parallel import check_threads
from bd.runfile import SpecLike, load_spec
from bd.store.folder import Location, open_folder
from bd.trajectory import Trajectory


def simulate(
    spec: SpecLike,
    output: Location | None = None,
    threads: int | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
    client: Any = None,
    progress: bool = False,
) -> Trajectory:
    """Run a simulation and return its trajectory, of steps // save_every + 1 frames.

    Each step is (ΔR, Δφ) = [μ F + kT 𝓛·μ] Δt + √(2 kT Δt) chol(μ) ξ, plus the motion in any flow.

    Args:
        spec: a run file's path, a dict like the file, or a RunSpec.
        output: the path or fsspec URL of a Zarr store. None keeps the frames in memory.
        threads: how many to compute on (with a client, in each task). Default: every core.
        resume: finish or extend the store at `output`, or start it if there is none.
        overwrite: replace the store at `output`. Nothing but a store is ever deleted.
        client: a dask.distributed client, whose workers then compute and write the chunks.
        progress: show a bar on standard error.

    The frames do not depend on `output`, `threads`, `client` or interruptions. What may make them
    wrong is issued once as a PhysicsWarning, and kept in the trajectory's `warnings`.

    >>> spec = {"particle": bd.Sphere(1e-6), "fluid": {"viscosity": 1e-3, "temperature": 298},
    ...         "start": {"height": "20 um"}, "run": {"steps": 10, "particles": 4}}
    >>> bd.simulate(spec)
    <Trajectory of 4 particles and 11 frames in memory>
    """
    check_threads(threads)
    if resume and overwrite:
        raise InputError("give resume or overwrite, not both")
    if resume and output is None:
        raise InputError("resume needs an output: the store to go on with")
    spec = load_spec(spec)
    with ProgressBar() if progress else Progress() as meter:
        if output is None:
            return run_in_memory(spec, threads, client, meter)
        from bd.driver.stored import run_to_store

        folder = open_folder(output)
        return run_to_store(spec, folder, threads, client, meter, resume, overwrite)
