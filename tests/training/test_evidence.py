"""The blockwise algebra of a fit against one dense Gaussian, and finite differences."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag

from sklearn_nnevp import NNEVPRegressor, make_lots
from sklearn_nnevp.training import procedure
from sklearn_nnevp.training.design import Design
from sklearn_nnevp.training.evidence import Model
from sklearn_nnevp.training.priors import MEASURED


@pytest.fixture(scope="module")
def simulator():
    """Of two lots and tests of none, with replicates, and a history for a second noise."""
    X, y = make_lots("ABC", [293, 450], n_points=6, n_specimens=2, scatter=0.02, noise=0.01)
    X = X.assign(stress=y, lot=X["lot"].where(X["lot"] != "C"))
    first = X[X["curve"] == X["curve"].iloc[0]]
    history = first.assign(curve="history", time=(1e3 * first["strain"]) ** 2)
    history = pd.concat([history[:1].assign(strain=0.0, stress=0.0, time=0.0), history])
    X, seen = pd.concat([X, history]), []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            procedure,
            "Simulator",
            lambda *a, made=procedure.Simulator: seen.append(made(*a)) or seen[0],
        )
        NNEVPRegressor(70e3, melting_point=880, descriptors=["lot"]).fit(X, X["stress"])
    return seen[0]


def test_the_jacobian_of_lots(simulator):
    weights, start = simulator.weights, simulator.weights.get()
    jacobian, (basis, _) = simulator.jacobian(simulator.solve()[1])
    assert max(panel.values.shape[1] for panel in jacobian.panels) < jacobian.width
    direction, stresses = np.random.default_rng(0).standard_normal(jacobian.width), []
    for step in -1e-7, 1e-7, 0:
        weights.set(start + step * weights.deviation * (basis @ direction))
        stresses.append(simulator.solve()[0])
    expected = (stresses[1] - stresses[0]) / 2e-7
    assert_allclose(jacobian.times(direction), expected, atol=1e-3 * np.abs(expected).max())


@pytest.mark.parametrize("common", [MEASURED.common, 1.0])
def test_the_evidence_is_that_of_the_dense_gaussian(simulator, common):
    rng, weights = np.random.default_rng(0), simulator.weights
    design = Design(simulator.observations, centred=True)
    assert len(design.noises) == 2
    held = np.zeros(len(weights.groups), dtype=bool)
    model = Model(design, MEASURED._replace(common=common), weights.group_priors, held)
    scales = model.centres()
    scales = scales.with_logs(scales.logs() + 0.3 * rng.standard_normal(len(scales.logs())))
    stress, responses = simulator.solve()
    jacobian, (_, group) = simulator.jacobian(responses)
    position = rng.standard_normal(len(group))
    evidence = model.at(simulator.linear(responses, jacobian, group, position), scales)
    curvature = evidence.curvature

    whitening, modes = curvature.products[:2]
    J = np.column_stack([whitening * jacobian.times(unit) for unit in np.eye(len(group))])
    Z, A = block_diag(*(modes.values[span] for span in design.spans)), np.hstack(modes.sums)
    D = free = np.diag(np.tile(np.append(scales.effects, 1)[modes.effect] ** 2, len(design.spans)))
    if common < 1:
        D = D - D @ A.T @ np.linalg.solve(A @ D @ A.T / (1 - common), A @ D)
    V = np.diag(scales.noise[design.noise_of_point] ** 2) + Z @ D @ Z.T
    L, r = np.diag(scales.prior[group] ** 2), whitening * (simulator.observations.stress - stress)
    whole = V + J @ L @ J.T

    assert evidence.chi_square == pytest.approx(r @ np.linalg.solve(V, r))
    mean = L @ J.T @ np.linalg.solve(whole, r + J @ position)
    assert_allclose(position + evidence.step, mean, atol=1e-5)
    log_determinant = np.linalg.slogdet(whole)[1] - 2 * np.log(whitening).sum()
    assert curvature.log_determinant == pytest.approx(log_determinant)
    of_weights = np.diag(J.T @ np.linalg.solve(whole, J @ L))
    assert_allclose(curvature.weights_determined, of_weights, atol=1e-6)
    of_effects = np.diag(D @ Z.T @ np.linalg.solve(whole, Z @ D)) / np.diag(free)
    assert_allclose(curvature.effects_determined.ravel(), of_effects, atol=1e-6)
