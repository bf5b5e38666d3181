"""One fit, from a starting material to a trained one and its posterior."""

from typing import NamedTuple

import numpy as np

from .. import tuning
from ..experiments.base import Simulation
from ..jacobians.of_law import check_broadcasts
from ..laws import NeuralHardening
from ..laws.thermal_surface import ThermalSurface, narrow_glide_margin
from ..material import Material
from ..posterior.domain import Domain, with_strains
from ..posterior.gaussian import Posterior
from ..solver.compiled import Array
from .design import Design
from .evidence import Model
from .laplace import approximate
from .net import Training, train
from .observations import Observations
from .priors import EXACT, MEASURED, ONE_SHAPE, NoiseModel
from .search import Mode, Search
from .simulator import Simulator
from .threads import one_blas_thread


class Fit(NamedTuple):
    material: Material
    observations: Observations
    posterior: Posterior
    centre: Array
    losses: list[float]
    converged: bool
    stress: Array
    log_evidence: float
    responses: list[Simulation]

    def reached(self, tested: Domain) -> Domain:
        """Return ``tested`` with what only the simulations tell: how far each neck went."""
        pairs = zip(self.observations.runs, self.responses, strict=True)
        records = [record for run, response in pairs for record in response.records(run.specimens)]
        if not records:
            return tested
        largest = max(response.largest_strain() for response in self.responses)
        pairs = zip(self.observations.runs, self.responses, strict=True)
        tested = with_strains(
            tested, [r.largest_strain() for run, r in pairs for _ in run.specimens]
        )
        strain = max(largest, self.observations.longest)
        return tested | {"strain": strain, "largest_strain": largest, "specimens": tuple(records)}


@one_blas_thread()
def fit_material(
    simulator: Simulator,
    training: Training,
    *,
    one_rate: bool,
    seed: int,
    centre: Array | None = None,
) -> Fit:
    """Train in place. The prior's ``centre`` is by default the material's weights as given."""
    material, observations, weights = simulator.material, simulator.observations, simulator.weights
    check_broadcasts(material, weights)
    if centre is None:
        centre = simulator.shared.get()
        jitter = np.random.default_rng(seed).standard_normal(len(centre))
        simulator.shared.set(centre + tuning.JITTER * simulator.shared.deviation * jitter)
        if isinstance(material.surface, ThermalSurface):
            narrow_glide_margin(material.surface, tuning.FIRST_GLIDE_MARGIN)
    shared_centre, centre = centre, np.pad(centre, (0, len(weights.deviation) - len(centre)))

    # At one rate, only the rounding of the yield knee speaks of rate sensitivity, and a network
    # or a backstress can round it as well.
    rounds = len(material.kinematic) > 0 or isinstance(material.hardening, NeuralHardening)
    rounds &= not any(run.experiment.speeds_up for run in observations.runs)
    flow = weights.blocks[material.flow].span
    held = np.array([flow.start <= group[0] < flow.stop for group in weights.groups])
    # A classical law that had to take up all that the curves share would abuse its constants.
    is_flexible = material.surface is not None or isinstance(material.hardening, NeuralHardening)
    model = Model(
        Design(observations, centred=is_flexible),
        _first_noise_model(observations),
        weights.group_priors,
        held & (one_rate and rounds),
    )
    epochs = training.max_iter or tuning.ITERATIONS[training.solver]
    search = None
    if training.solver == "lm":
        tol = training.tol * max(run.experiment.least_gain for run in observations.runs)
        search = Search(simulator, model, centre, tol)
    losses, stopped = train(simulator, search, epochs, training)
    if search is None:
        converged, modes = _has_levelled_off(losses), [Mode(0.0, model, model.centres())]
    else:
        converged = search.converged
        modes = search.modes
    posterior, stress, responses, log_evidence = approximate(simulator, modes, centre)
    converged = converged or stopped
    return Fit(
        material,
        observations,
        posterior,
        shared_centre,
        losses,
        converged,
        stress,
        log_evidence,
        responses,
    )


def _first_noise_model(observations: Observations) -> NoiseModel:
    """With nothing to compare a test against, the best guess of the material is that test."""
    if len(observations.runs) > 1:
        return MEASURED
    alone = EXACT if len(observations.specimens) == 1 else ONE_SHAPE
    return alone._replace(real=True)


def _has_levelled_off(losses: list[float]) -> bool:
    if len(losses) <= tuning.LEVEL_EPOCHS:
        return False
    earlier, last = losses[-1 - tuning.LEVEL_EPOCHS] ** 0.5, losses[-1] ** 0.5
    return earlier - last < max(tuning.LEVEL_MISFIT * last, tuning.LEVEL_STRESS)
