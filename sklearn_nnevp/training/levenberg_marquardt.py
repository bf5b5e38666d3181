"""Levenberg-Marquardt on the weights, in turn with updates of the scales, on one objective."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrs

from .. import tuning
from ..exceptions import IntegrationError
from ..experiments.base import Simulation
from ..laws.base import Prior
from ..solver.compiled import Array
from .curvature import Scales, cholesky
from .evidence import Evidence, Model
from .priors import NOISE
from .scale_steps import ScaleSteps
from .simulator import Linear, Simulator


class Point(NamedTuple):
    """Weights, as their distance from the prior's centre in its deviations, and their stress."""

    position: Array
    stress: Array
    responses: list[Simulation]


class _Linearised(NamedTuple):
    """The model about ``point``, in the directions ``basis``."""

    point: Point
    basis: Array
    linear: Linear
    evidence: Evidence


class _Passed(NamedTuple):
    objective: float
    point: Point
    linear: Linear
    evidence: Evidence


class _Trial(NamedTuple):
    """``gain`` is in chi-square, the prior's included."""

    gain: float
    point: Point
    evidence: Evidence


class LevenbergMarquardt:
    """Lowers ``Evidence.objective`` over the ``free`` groups of weights, and over the scales.

    Steps are damped in the prior's own metric. This is not a ``torch.optim.Optimizer``: building
    one of those imports torch's compiler, which takes several times as long as a whole fit.
    """

    def __init__(
        self,
        simulator: Simulator,
        model: Model,
        scales: Scales,
        free: np.ndarray,
        centre: Array,
        tol: float,
        point: Point | None = None,
    ) -> None:
        self.simulator, self.model, self.scales, self.free = simulator, model, scales, free
        self.weights, self.centre = simulator.weights, centre
        # Very many curves resolve changes far smaller than any specimen's scatter.
        self.tol = tol * max(len(simulator.observations.specimens) / 10, 1.0)
        self._idle_share = tol * tuning.IDLE_STRESS
        position = (self.weights.get() - centre) / self.weights.deviation
        self.point = point or Point(position, *simulator.solve())
        self.best: _Passed | None = None
        self.damping, self.converged = 1.0, False
        self._calm_steps = self._steps_past_best = 0
        self._objectives: list[float] = []
        self._kept: _Linearised | None = None
        self._scale_steps = ScaleSteps(scales)

    def step(self, length: float = 1.0) -> None:
        """Take ``length`` of any step that lowers the objective, and update the scales."""
        _, basis, linear, evidence = self._linearised()
        reduced = basis.T @ self.point.position
        linear = linear._replace(stress=self.point.stress, position=reduced)
        evidence = evidence.at(linear.stress, reduced)
        if self.best is None:  # the scales are still those of another stage
            self.scales = self._scale_steps.after(evidence)
        if evidence.scales is not self.scales:
            evidence = evidence.under(self.scales)
        # The data do not see this part, so only the prior pulls on it.
        unseen = (self.point.position - basis @ reduced) * self.free[self.weights.group_of]
        self.objective = evidence.objective + 0.5 * self._pull() @ unseen**2
        self._steps_past_best += 1
        if self.best is None or self.objective < self.best.objective + self.tol:
            lowest = min(self.objective, self.best.objective) if self.best else self.objective
            self.best, self._steps_past_best = _Passed(lowest, self.point, linear, evidence), 0

        taken, undamped = self._move_weights(evidence, basis, unseen, length)
        self.scales = self._scale_steps.after(taken.evidence)
        drift = self.scales.with_logs(self.scales.logs() - evidence.scales.logs())
        # Once the fit is exact, the scales no longer matter to it.
        settled = np.abs(drift.logs()).max() < tuning.SETTLED_SCALES
        settled |= taken.evidence.misfit.max() < NOISE.floor
        is_idle = self._is_idle(self.point.stress - linear.stress, drift, length)
        calm = is_idle or (settled and taken.gain < length * self.tol)
        # A calm step wants a second, unless no damping can have held it back.
        left = taken.evidence.descent @ taken.evidence.step
        is_certain = left < self.tol or (undamped and is_idle)
        self._calm_steps = self._calm_steps + 1 + bool(is_certain) if calm else 0
        self.converged = self._calm_steps >= 2 or self._has_stalled()

    def _is_idle(self, change: Array, drift: Scales, length: float) -> bool:
        """Crawling along a valley, a step may gain and yet move the stress by next to nothing."""
        misfit = min(self.simulator.observations.misfit(self.point.stress), tuning.POOR_MISFIT**2)
        misfit += self.model.noise_model.scatters * tuning.USUAL_MISFIT**2
        # A prior that is still widening may yet let the law through to a better fit. One with
        # heavy tails can go far, however slowly it starts.
        heavy = [prior.tail < Prior(1.0).tail for prior in self.model.priors]
        widening = np.where(heavy, tuning.SETTLED_SCALES, tuning.IDLE_SCALES)
        return bool(
            self._mean_square(change) < length * self._idle_share * misfit
            and np.abs(np.log(drift.noise)).max() < tuning.IDLE_SCALES
            and (np.log(drift.prior) < widening).all()
        )

    def _has_stalled(self) -> bool:
        """The steps have left the best point behind, or go round in a circle through it."""
        self._objectives.append(self.objective)
        earlier = self._objectives[: -2 * tuning.PATIENCE]
        circles = min(self._objectives) > min(earlier, default=np.inf) - self.tol
        return circles or self._steps_past_best >= tuning.PATIENCE

    def end_at_best(self) -> None:
        """Go back to the lowest objective, unless the last step began there."""
        if self.best is not None:
            if self._steps_past_best:
                self.point, self.scales = self.best.point, self.best.evidence.scales
            self.objective, self._steps_past_best = self.best.objective, 0
        self._set(self.point.position)

    def _move_weights(
        self, evidence: Evidence, basis: Array, unseen: Array, length: float
    ) -> tuple[_Trial, bool]:
        """Return the step that was taken, and whether its damping was slight."""
        here, pull = self.point.position, self._pull()
        start = evidence.chi_square + pull @ here**2

        def gain(there: Evidence, position: Array) -> float:
            return float(start - there.chi_square - pull @ position**2)

        def tried(position: Array) -> _Trial:
            self._set(position)
            try:
                point = Point(position, *self.simulator.solve())
            except IntegrationError:  # a shorter step is tried; this one is never a result
                return _Trial(-np.inf, self.point, evidence)
            there = evidence.at(point.stress, basis.T @ position)
            return _Trial(gain(there, position), point, there)

        for _ in range(tuning.MOST_TRIALS):
            move, factor = self._damped_move(evidence, basis)
            undamped = self.damping < tuning.SLIGHT_DAMPING
            shrunk = unseen * pull / (pull + self.damping * np.minimum(pull, 1.0))
            aim, expected = here + length * (basis @ move - shrunk), evidence.after(length * move)
            promised, trial = gain(expected, aim), tried(aim)
            if -np.inf < trial.gain < tuning.KEPT_PROMISE * promised and promised > self.tol:
                # The valley bends. A second-order correction follows it, with the same factor.
                back = dpotrs(factor, trial.evidence.descent - expected.descent)[0]
                aim = aim + basis @ back
                hoped = gain(trial.evidence.after(back), aim) - max(trial.gain, 0.0)
                is_slight = back @ back < (tuning.LARGEST_CORRECTION * length) ** 2 * (move @ move)
                if is_slight and hoped > tuning.WORTH_CORRECTING * promised:
                    trial = max(trial, tried(aim), key=lambda each: each.gain)
            if trial.gain > 0:
                # Nielsen's rule: the better the promise was kept, the less damping.
                quality = trial.gain / max(promised, trial.gain)
                self.damping *= max(0.1, 1 - (2 * quality - 1) ** 3)
                break
            # What the linear model missed grows about as the cube of the step.
            kept = np.cbrt(promised / (promised - trial.gain)) if promised > 0 else 0.0
            share = np.clip(tuning.SAFE_TRIAL * kept, *tuning.SHORTENING)
            self._shorten(evidence, move, factor, share)
            trial, self.damping = _Trial(0.0, self.point, evidence), max(self.damping, 0.5)
            if self._kept is not None and self._kept.point is not self.point:
                self._kept = None  # a stale Jacobian may be why the trial failed
            if promised < self.tol:
                break
        self.point = trial.point
        self._set(self.point.position)
        return trial, undamped

    def _pull(self) -> Array:
        """The prior's precision of each weight."""
        return self.scales.prior[self.weights.group_of] ** -2

    def _set(self, position: Array) -> None:
        self.weights.set(self.centre + self.weights.deviation * position)

    def _linearised(self) -> _Linearised:
        simulator, point = self.simulator, self.point
        if (kept := self._kept) is not None:
            moved = self.weights.deviation * (point.position - kept.point.position)
            allowed = tuning.STILL_LINEAR_STRESS**2 * simulator.observations.misfit(point.stress)
            is_near = np.abs(moved).max() < tuning.STILL_LINEAR_WEIGHT
            if is_near and self._mean_square(point.stress - kept.point.stress) < allowed:
                return kept
        jacobian, (basis, group) = simulator.jacobian(point.responses, free=self.free)
        linear = simulator.linear(point.responses, jacobian, group, basis.T @ point.position)
        self._kept = _Linearised(point, basis, linear, self.model.at(linear, self.scales))
        return self._kept

    def _mean_square(self, stress: Array) -> float:
        observations = self.simulator.observations
        return observations.misfit(observations.stress + stress)

    def _damped_move(self, evidence: Evidence, basis: Array) -> tuple[Array, Array]:
        """Return the move, and the Cholesky factor that gave it."""
        while True:
            damping = np.diag(self.damping * _metric(evidence))
            factor = cholesky(evidence.curvature.precision + damping)
            move = dpotrs(factor, evidence.descent)[0]
            longest = np.abs(self.weights.deviation * (basis @ move)).max()
            if not longest > tuning.LONGEST_STEP:
                return move, factor
            self._shorten(
                evidence, move, factor, tuning.SAFE_LENGTH * tuning.LONGEST_STEP / longest
            )

    def _shorten(self, evidence: Evidence, move: Array, factor: Array, share: float) -> None:
        """Raise the damping so that ``share`` of the move is left, by Hebden's Newton step."""
        pulled = _metric(evidence) * move
        if yielding := pulled @ dpotrs(factor, pulled)[0]:
            self.damping += (1 / share - 1) * (pulled @ move) / yielding


def _metric(evidence: Evidence) -> Array:
    return np.minimum(1 / evidence.curvature.prior_variance, 1.0)
