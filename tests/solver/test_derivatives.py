"""Implicit derivatives against finite differences."""

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from sklearn_nnevp import Material, laws, make_copper, make_cyclic
from sklearn_nnevp.experiments.batch import Batch
from sklearn_nnevp.experiments.history import History
from sklearn_nnevp.experiments.monotonic import Monotonic
from sklearn_nnevp.jacobians import linearisation
from sklearn_nnevp.jacobians.weights import Weights
from sklearn_nnevp.table.columns import read_table
from sklearn_nnevp.table.curves import split_curves
from sklearn_nnevp.training.observations import Observations, measured_specimens, sampled_specimens
from sklearn_nnevp.training.simulator import Simulator

TIME = torch.linspace(0, 30, 16, dtype=torch.float64)
STRAIN = 0.01 * torch.sin(TIME / 4)
# Far less heat capacity than a metal's, so that these slow tests warm up.
WARMS = {"melting_point": 1358, "density": 1e-10, "specific_heat": 100}
MIXES = {
    "classical": lambda: {
        "flow": laws.PowerLaw(20),
        "hardening": laws.Voce(90, 200, 15),
        "hall_petch": laws.HallPetch(130),
        "kinematic": [laws.ArmstrongFrederick(2e4, 200), laws.ArmstrongFrederick(2e3, 20)],
        "recovery": laws.StaticRecovery(0.01, 0.02),
    },
    "johnson-cook": lambda: {
        "flow": laws.JohnsonCookFlow(),
        "hardening": laws.JohnsonCook(90, 292, 0.31),
        "hall_petch": laws.HallPetch(130),
    },
    "neural": lambda: {
        "flow": laws.MonotoneLogPotential(upturn=1),
        "hardening": laws.NeuralHardening(warp=0.1),
        "hall_petch": laws.NeuralHallPetch(offset=0.3),
        "coupling": laws.GrainCoupling(-0.5, 100.0),
    },
    "paper": lambda: {
        "flow": laws.InputConvexPotential(),
        "hardening": laws.PaperHardening(),
        "hall_petch": laws.ReciprocalTanhHallPetch(),
    },
    "softening": lambda: {
        **MIXES["classical"](),
        "surface": laws.SofteningSurface(0.1, (1e-4, 1e-2), 0.05, discrepancy=True),
        "growth": laws.BackstressGrowth(0.1),
    },
    "hot": lambda: {
        **MIXES["classical"](),
        "surface": laws.ThermalSurface(
            1358,
            (500, 900),
            (1e-4, 1e-2),
            0.1,
            softening=False,
            tested_temperatures=(500, 650, 900),
        ),
        "recovery": laws.ThermalRecovery(0.01, 0.02, 100, 700),
        "growth": laws.BackstressGrowth(0.1),
        **WARMS,
    },
    "arrhenius": lambda: {
        **MIXES["classical"](),
        "flow": laws.HyperbolicSine(),
        "thermal": laws.Arrhenius(100, 700),
        "surface": laws.SofteningSurface(0.1, (1e-4, 1e-2), 0.15),
        **WARMS,
    },
    "thermal factor": lambda: {**MIXES["neural"](), "thermal": laws.JohnsonCookThermal(1358)},
}


def slope(function, step=1e-6):
    """A median of central differences, as one of them may straddle a change of time step."""
    values = [function(k * step) for k in (-3, -1, 1, 3)]
    return np.median(np.diff(values, axis=0), axis=0) / (2 * step)


@pytest.mark.parametrize("mix", MIXES)
def test_gradient_of_simulate(mix):
    material = Material(130e3, **MIXES[mix]())
    size = torch.tensor(5.0, dtype=torch.float64, requires_grad=True)
    rng = np.random.default_rng(0)

    def loss():
        heat = 700 + 100 * np.cos(TIME.numpy() / 7) if material.is_thermal else None
        stress = material.simulate(TIME, STRAIN, size, heat, self_heating=bool(material.heating))
        return stress.square().mean()

    loss().backward()
    for name, parameter in [*material.named_parameters(), ("grain_size", size)]:
        start = parameter.detach().clone()
        direction = torch.as_tensor(rng.standard_normal(tuple(parameter.shape)))

        def moved(step, parameter=parameter, start=start, direction=direction):
            parameter.data = start + step * direction
            return loss().item()

        expected = slope(moved)
        parameter.data = start
        gradient = (parameter.grad * direction).sum().item()
        assert gradient == pytest.approx(expected, rel=1e-4, abs=1e-3), name


def test_a_stronger_specimen_in_cycles():
    def material(log_strength):
        factor = np.exp(log_strength)
        return Material(
            130e3,
            flow=laws.PowerLaw(20),
            hardening=laws.Voce(90 * factor, 200 * factor, 15),
            kinematic=[laws.ArmstrongFrederick(2e4 * factor, 200)],
            recovery=laws.StaticRecovery(0.01, 0.02),
        )

    X, y = make_cyclic([0.01], n_cycles=2, n_points=80)
    curves = split_curves(read_table(X, 1e-3), by_label=True)
    whole = measured_specimens(curves, y.to_numpy(), np.ones(len(y)))
    observations = Observations(sampled_specimens(whole, 130e3), 130e3)
    simulator = Simulator(material(0.0), observations)
    expected = slope(lambda step: Simulator(material(step), observations).solve()[0])
    found = simulator.solve()[1][0].by_strength(observations.runs[0].rows)
    assert_allclose(found, expected, rtol=1e-3, atol=0.05)


@pytest.mark.parametrize("mix", MIXES)
@pytest.mark.parametrize("cyclic", [False, True])
def test_jacobian_that_training_uses(mix, cyclic):
    X, y = make_cyclic(n_cycles=1, n_points=40) if cyclic else make_copper(n_points=15)
    X = X.assign(grain_size=5.0) if cyclic else X
    material = Material(130e3, **MIXES[mix]())
    if material.is_thermal:
        X = X.assign(temperature=600 + X["time"] if cyclic else 600 + 20 * X["grain_size"])
    curves = split_curves(read_table(X, 1e-3), by_label=True)
    whole = measured_specimens(curves, y.to_numpy(), np.ones(len(y)))
    observations = Observations(sampled_specimens(whole, 130e3), 130e3)
    simulator = Simulator(material, observations)
    weights, start = simulator.weights, simulator.weights.get()
    jacobian, (basis, _) = simulator.jacobian(simulator.solve()[1])
    # A direction among all weights: the subspace must lose nothing of it.
    direction = np.random.default_rng(0).standard_normal(len(start))

    def moved(step):
        weights.set(start + step * weights.deviation * direction)
        return simulator.solve()[0]

    expected = slope(moved, 1e-7)
    assert_allclose(
        jacobian.times(basis.T @ direction), expected, atol=1e-3 * np.abs(expected).max()
    )


@pytest.mark.parametrize("mix", MIXES)
def test_a_few_points_backwards_match_many_forwards(mix, monkeypatch):
    material = Material(130e3, **MIXES[mix]())

    def at(grain_size, temperature, **rate):
        heat = {"temperature": temperature} if material.is_thermal else {}
        return {"grain_size": grain_size} | rate | heat

    tests = [
        Monotonic(np.array([0.03, 0.002]), at(9.0, 600.0, strain_rate=1e-3)),
        History(STRAIN.numpy()[:9], at(3.0, np.full(9, 600.0)), TIME.numpy()[:9]),
        Monotonic(np.array([0.01]), at(5.0, 750.0, strain_rate=1.0)),
    ]
    batch = Batch(tests, material.heating)
    with torch.no_grad():
        solutions = batch.solve(material.tables)[1]
    weights = Weights(material)
    directions = np.random.default_rng(0).standard_normal((len(weights.deviation), 3))
    tangents = linearisation.Linearisation(material, weights, batch).along(directions)

    def moves(entries_per_step):
        monkeypatch.setattr(linearisation, "_ENTRIES_PER_STEP", entries_per_step)
        return np.vstack(tangents.of_stresses(solutions, [s.positions for s in solutions]))

    forwards = moves(0)
    assert np.abs(forwards).max() > 1
    assert_allclose(moves(np.inf), forwards, atol=1e-9 * np.abs(forwards).max())


@pytest.mark.parametrize("mix", MIXES)
def test_the_rates_that_training_leaves_out_do_not_matter(mix):
    material = Material(130e3, **MIXES[mix]())
    at = {"grain_size": 5.0} | ({"temperature": 700.0} if material.is_thermal else {})
    tests = [
        Monotonic(np.geomspace(1e-4, 0.3, 30), at | {"strain_rate": 0.1}),
        History(STRAIN.numpy(), at, TIME.numpy() ** 3),
    ]
    for test in tests:
        narrow = Batch([test], material.heating).coarsened()
        wide = Batch([test], material.heating)
        wide.grid = narrow.grid._replace(needed_log_rates=wide.grid.needed_log_rates)
        assert len(narrow.grid.log_rates()) < len(wide.grid.log_rates())
        with torch.no_grad():
            batches = narrow, wide.part(slice(1))
            found, expected = (b.stress(material.tables, 1e-6, refined=False) for b in batches)
        assert_allclose(found, expected, atol=2e-5 * expected.abs().max())
