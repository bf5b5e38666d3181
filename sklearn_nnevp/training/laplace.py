"""The Laplace approximation: what the curves leave unknown about the weights."""

import numpy as np
from scipy.special import softmax

from ..experiments.base import Simulation
from ..posterior.gaussian import Posterior
from ..posterior.scatter import Scatter
from ..solver.compiled import Array
from ..tuning import NEGLIGIBLE_MODE
from .design import EFFECTS
from .evidence import Evidence
from .priors import MEASURED, PRIOR_SPECIMENS, USUAL_LEVEL
from .search import Mode
from .simulator import Simulator


def approximate(
    simulator: Simulator, modes: list[Mode], centre: Array
) -> tuple[Posterior, Array, list[Simulation], float]:
    """Linearise at the present weights; return the posterior, stress, responses and log evidence.

    ``modes`` has each noise model that was fitted, with its log evidence. They mix by probability.
    """
    observations, weights = simulator.observations, simulator.weights
    stress, responses = simulator.solve()
    jacobian, (basis, group) = simulator.widest_jacobian(responses)
    position = basis.T @ ((weights.get() - centre) / weights.deviation)
    jacobian = jacobian.columns_scaled(~modes[0].model.held[group])
    linear = simulator.linear(responses, jacobian, group, position, for_band=True)

    roots, variances, prior_variances, log_evidences = [], [], [], []
    for (_, model, scales), share in zip(modes, softmax([m[0] for m in modes]), strict=True):
        if share < NEGLIGIBLE_MODE:
            continue
        # One test was followed as it is, but is no likelier to be exact for that.
        noise_model = model.noise_model if len(observations.runs) > 1 else MEASURED
        model, scales = model.switched(scales, noise_model.for_band())
        evidence = model.at(linear, scales).settled()
        log_evidences.append(evidence.log_evidence)
        likeliest = evidence.scales._replace(prior=np.where(model.held, 1.0, evidence.scales.prior))
        widened = likeliest._replace(effects=_for_a_new_specimen(evidence))
        # Exact curves pin the law down, though a real specimen would scatter about it.
        scatters = noise_model.scatters
        curvature = evidence.under(widened if scatters else likeliest).curvature
        roots.append(np.sqrt(share) * curvature.root)
        variances.append(share * np.append(widened.effects, evidence.point_noise) ** 2)
        prior_variances.append(share * widened.prior**2)
    names = [*EFFECTS, *(noise.name for noise in modes[0][1].design.noises)]
    found = dict(zip(names, np.sqrt(sum(variances)).tolist(), strict=True))
    if (effects := simulator.effects) is not None:
        effects.adopt_scales(
            np.sqrt(sum(prior_variances))[weights.group_of[len(effects.directions) :]]
        )
    posterior = Posterior(
        (weights.deviation[:, None] * (basis @ np.hstack(roots))).astype(np.float32),
        _completed(found, has_toe=observations.relative),
        observations.scale,
        observations.typical_strain,
        max(response.largest_strain() for response in responses),
        effects,
    )
    return posterior, stress, responses, max(log_evidences)


def _for_a_new_specimen(evidence: Evidence) -> Array:
    """Replace the likeliest random effects by what a new specimen may show, as few were seen."""
    sizes, seen = dict(zip(EFFECTS, evidence.scales.effects, strict=True)), evidence.levels_seen
    # A few specimens that happen to agree must not promise that the next one will.
    pooled = (seen * sizes["level"] ** 2 + PRIOR_SPECIMENS * USUAL_LEVEL**2) / (
        seen + PRIOR_SPECIMENS
    )
    # The root mean square of a log-normal scale is its median times exp(log variance).
    factor = np.exp(1 / (2 * seen + MEASURED.level.log_deviation**-2))
    sizes |= {
        "level": max(sizes["level"] * factor, np.sqrt(pooled)),
        "shape": sizes["shape"] * factor,
    }
    return np.array(list(sizes.values()))


def _completed(found: Scatter, *, has_toe: bool) -> Scatter:
    """A kind of test that was not fitted has the noise of one that was."""
    usual = [size for name, size in found.items() if name not in EFFECTS][-1]
    defaults = {"level": 0.0, "shape": 0.0, "monotonic_noise": usual, "history_noise": usual}
    return defaults | found | {"toe": found["toe"] * has_toe}
