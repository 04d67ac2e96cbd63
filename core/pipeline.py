"""The whole method, step by step."""

from collections.abc import Iterable, Sequence

import numpy as np

from .ambient.half_spectra import half_spectra, reaching
from .common.errors import InputError
from .common.running import Progress, one_blas_thread, silent
from .method.bootstrap import run_bootstrap
from .method.classification import classify
from .method.clustering import cluster
from .method.exhaustive import fit_exhaustive
from .method.trimming import trim
from .model.frf import FRF
from .model.responses import Responses
from .model.settings import Settings, candidate_numbers, channel_names, frequencies, whole
from .preparation.preparing import prepare
from .refinement.refine import refine
from .result import Result


@one_blas_thread()
def identify(
    frf: FRF | Responses | Sequence[Responses],
    *,
    band: tuple[float, float] | None = None,
    method: str = "default",
    exhaustive_order: int | None = None,
    bootstrap_order: int | None = None,
    resamples: int = 100,
    rng: int | np.random.Generator | None = 0,
    fix_coalescent: bool = True,
    trim_correlation: float = 0.5,
    max_damping: float = 0.2,
    min_share: float | None = None,
    accept: Iterable[int] = (),
    drop: Iterable[int] = (),
    add: Iterable[float] = (),
    exclude: Iterable[str] = (),
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Find the modes of `frf`. No option is needed, and the same input gives the same result.

    frf: an `FRF`; or, where no force was measured, `Responses` or a list of them with one for each set-up.
    band: (low, high) in Hz; by default all lines.
    method: "default", or "paper" for steps I to V as Yaghoubi, Vakilzadeh and Abrahamsson print them;
        without a `bootstrap_order`, their criteria are made free of the units of H.
    exhaustive_order, bootstrap_order: states of the models of steps I and II, two for each mode.
    resamples: of each bootstrap. rng: its seed, or a generator (or None) to draw a seed from.
    fix_coalescent: the QR step for double modes. trim_correlation: the limit of Eq. 20.
    max_damping: the highest damping ratio that the default reports.
    min_share: the share of the response at its own peak that a mode must explain. By default that is
        14 %, or 78 % in one FRF, or any where the FRFs around it are fitted down to their noise.
    accept, drop: `Mode.candidate` numbers to report or to leave out, whatever the method says.
    add: frequencies in Hz near which to fit a mode, candidate or not.
    exclude: channels to leave out, by label or as "output 3" and "input 1"; or single FRFs, "output / input".
    workers: threads; by default one for each core. The result does not depend on them.
    progress: called with a step's name and its finished fraction. It cancels by raising `Cancelled`.
    """
    setups = list(frf) if isinstance(frf, Sequence) else [frf]
    records = [each for each in setups if isinstance(each, Responses)]
    if not isinstance(frf, FRF) and not 0 < len(records) == len(setups):
        raise InputError(
            f"identify needs an FRF, not a {type(frf).__name__}. Pass FRF(freq_hz, H) or read(path); or, "
            "without a force, Responses(samples, sample_rate)."
        )
    drawn = rng is None or isinstance(rng, np.random.Generator)
    settings = Settings(
        method=method,
        band=band,
        exhaustive_order=exhaustive_order,
        bootstrap_order=bootstrap_order,
        resamples=resamples,
        seed=int(np.random.default_rng(rng).integers(2**31)) if drawn else whole(rng, "rng", 0),
        fix_coalescent=bool(fix_coalescent),
        trim_correlation=trim_correlation,
        max_damping=max_damping,
        min_share=min_share,
        accept=candidate_numbers(accept, "accept"),
        drop=candidate_numbers(drop, "drop"),
        add=frequencies(add),
        exclude=channel_names(exclude),
    )
    workers = None if workers is None else whole(workers, "workers", 1)
    progress = progress or silent

    progress("Preparation", 0)
    if not isinstance(frf, FRF):
        frf = half_spectra(records, band=settings.band)
    frf = reaching(frf, settings.band)
    prepared = prepare(frf, band=settings.band, method=method, exclude=settings.exclude, workers=workers)
    exhaustive = fit_exhaustive(prepared, order=exhaustive_order, workers=workers, progress=progress)
    bootstrap = run_bootstrap(
        prepared,
        exhaustive,
        order=bootstrap_order,
        resamples=resamples,
        seed=settings.seed,
        workers=workers,
        progress=progress,
    )
    progress("Clustering", 0)
    clustering = cluster(exhaustive, bootstrap, fix_coalescent=fix_coalescent)
    trimming = trim(clustering, correlation=trim_correlation)
    classification = classify(prepared, clustering, trimming, max_damping=max_damping)
    refinement = refine(prepared, clustering, trimming, classification, settings, progress=progress)
    return Result(settings, prepared, exhaustive, bootstrap, clustering, trimming, classification, refinement)
