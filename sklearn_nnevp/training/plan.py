"""The plan of a fit, made once from the table: the kinds of test, what varies, and which laws."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import laws, tuning
from .._messages import option
from ..experiments import experiment_of
from ..experiments.base import Specimen
from ..physical import USUAL_MODULUS_DROP, check_temperatures, checked_modulus, value_at
from ..posterior.domain import Domain, describe
from ..table import checks
from ..table.columns import Array, Table
from ..table.conditions import TEMPERATURE, TYPICAL, descriptors_in
from ..table.curves import split_curves
from .modulus import credence, settle_modulus
from .observations import Observations, measured_specimens, sampled_specimens

# Without a melting point: stiff metals melt late, in kelvin and kelvin per MPa, and no metal is
# tested above this share of it.
_MELTING_INTERCEPT, _MELTING_SLOPE, _USUAL_MELTING, _HOTTEST_TESTED = 450.0, 6.5e-3, 1200.0, 0.85


@dataclass(frozen=True)
class Plan:
    """What a fit found in its table, and the model that it chose for that. It prints in words.

    Attributes
    ----------
    tests : dict
        The number of specimens of each kind.
    varied : tuple of str
        The conditions that have several settings.
    descriptors : dict
        The values of each condition that has no law of its own, and that varies.
    thermal : str or None
        The law of temperature: a name that ``NNEVPRegressor`` takes, "given" for a law object, or
        "warming" if only self-heating changes the temperature.
    warming : float
        How far self-heating is allowed for, from zero to one.
    melting_point : float or None
        In kelvin, as given or assumed.
    cycles : bool
        Whether the law goes beyond Voce-Chaboche for reversed loading.
    softening : tuple of bool
        Each is fitted, the simpler first, and the evidence chooses.
    moduli : tuple of [float, float]
        Kelvin and Young's modulus, if a table replaces its usual fall with temperature.
    measures_modulus : bool
        Whether that table comes from the elastic parts of the curves.
    modulus_drop : float
        The estimator's, phased in with ``warming`` if the tests have one temperature.
    """

    tests: dict[str, int]
    varied: tuple[str, ...]
    descriptors: dict[str, list[Any]]
    thermal: str | None
    warming: float
    melting_point: float | None
    cycles: bool
    softening: tuple[bool, ...]
    moduli: tuple[list[float], ...] = ()
    measures_modulus: bool = False
    modulus_drop: float = USUAL_MODULUS_DROP

    @property
    def modulus_table(self) -> dict[float, float]:
        return {entry[0]: entry[1] for entry in self.moduli}

    def __str__(self) -> str:
        kinds = ", ".join(f"{count} {kind}" for kind, count in self.tests.items())
        varied = ", ".join(name.replace("_", " ") for name in self.varied) or "no condition"
        thermal = {
            None: "One temperature.",
            "warming": "One temperature, with the usual thermal activation.",
            "neural": "Temperature acts through glide and creep.",
        }.get(self.thermal, f"Temperature acts through the {self.thermal} law.")
        softening = "The evidence decides whether the law softens."
        if len(self.softening) == 1:
            softening = "The law may soften." if self.softening[0] else "The law does not soften."
        sentences = [f"Tests: {kinds}. What varies: {varied}.", thermal, softening]
        sentences += ["Fast tests warm themselves."] * (self.warming > 0)
        sentences += ["Yield size and backstresses may change until the last cycle."] * self.cycles
        if self.measures_modulus:
            tested = (f"{e / 1e3:.3g} GPa at {kelvin:.0f} K" for kelvin, e in self.moduli[1:-1])
            sentences.append(f"Young's modulus follows the elastic parts: {', '.join(tested)}.")
        return " ".join(sentences)


def make_plan(
    table: Table, stress: Array, weight: Array, settings: dict[str, Any]
) -> tuple[Plan, Observations, Domain]:
    """Return the plan for the estimator's ``settings``, the points to fit, and what they cover."""
    several, warming = "temperature" in table.conditions, _warming(table, settings)
    if warming and not several:
        kelvin = np.broadcast_to(_noted_temperature(table), len(stress))
        table = replace(table, conditions=table.conditions | {"temperature": kelvin})
    given = settings["youngs_modulus"] and checked_modulus(None, settings["youngs_modulus"])
    melting_point, thermal, is_table = settings["melting_point"], None, isinstance(given, dict)
    if (temperatures := table.conditions.get("temperature")) is not None:
        check_temperatures(temperatures, melting_point)
        checks.check_kelvin(temperatures)
        melting_point = melting_point or _assumed_melting_point(temperatures, value_at(given))
        thermal = settings["thermal"] if isinstance(settings["thermal"], str) else "given"
        thermal = "warming" if thermal == "neural" and not several else thermal
    elif is_table:
        noted = _noted_temperature(table)
        checks.check_kelvin(np.array([noted]))
        given = float(value_at(given, None if math.isnan(noted) else noted))
    whole = measured_specimens(split_curves(table, by_label=True), stress, weight)
    # At one temperature the given modulus holds there, until warming makes that temperature count.
    drop = settings["modulus_drop"] * (warming if warming and not several else 1.0)
    fall = None if thermal is None else melting_point, drop
    modulus, moduli, is_measured = settle_modulus(whole, given, *fall, is_fixed=is_table)
    specimens = sampled_specimens(whole, modulus)
    observations = Observations(specimens, modulus, relative=several)
    maybe_hot = several or "temperature" in table.unused
    checks.check_stress_level(np.abs(stress).max(), modulus, maybe_hot=maybe_hot)

    tests = [run.experiment for run in observations.runs for _ in run.specimens]
    tested = describe(tests, observations.scale / modulus, table.known)
    # Averaging has shortened the dense curves a little.
    longest = float(np.abs(table.strain[weight > 0]).max())
    tested["largest_strain"] = max(tested["largest_strain"], longest)
    tested["strain"] = max(tested["strain"], tested["largest_strain"])
    varied = [
        name for name, c in table.known.items() if tested[name] and not c.is_single(tested[name])
    ]
    descriptors = {
        name: [value for value in observations.values_of(name).tolist() if value != TYPICAL]
        for name in descriptors_in(dict.fromkeys(varied))
    }
    # A classical hardening law asks for no more than Voce-Chaboche.
    neural = (
        settings["hardening"] == "neural" or type(settings["hardening"]) is laws.NeuralHardening
    )
    cycles = bool(tested["reversed"] and settings["n_backstresses"] and neural)
    plan = Plan(
        dict(Counter(specimen.experiment.name for specimen in observations.specimens)),
        tuple(varied),
        descriptors,
        thermal,
        warming,
        melting_point,
        cycles,
        _softening(settings["softening"], thermal == "neural" or cycles, specimens),
        tuple(map(list, (moduli or {}).items())),
        is_measured,
        drop,
    )
    return plan, observations, tested


def _noted_temperature(table: Table) -> float:
    """Return the one temperature of all tests, or NaN if X gives none as a number."""
    return float(pd.to_numeric(table.unused.get("temperature", "nan"), errors="coerce"))


def _softening(asked: Any, is_needed: bool, specimens: list[Specimen]) -> tuple[bool, ...]:
    if asked != "auto":
        return (bool(asked),)
    # A thermal surface needs x to fall even where the stress only levels off, and so does a
    # yield plateau. How far it may is a scale that the evidence sets within the one fit.
    if is_needed:
        return (True,)
    could_show = any(s.falls or s.experiment.hides_softening for s in specimens)
    return (False, True) if could_show else (False,)


def _warming(table: Table, settings: dict[str, Any]) -> float:
    """At one temperature, only tests that warm themselves make that temperature count."""
    if settings["density"] is None or settings["specific_heat"] is None:
        return 0.0
    if "temperature" not in table.unused:
        return float("temperature" in table.conditions)
    fastest = max(experiment_of(curve).rates()[1] for curve in split_curves(table, by_label=True))
    slow, fast = tuning.WARMING_RATES
    return float(credence(math.log(max(fastest, slow) / slow), (0.0, math.log(fast / slow))))


def _assumed_melting_point(temperatures: Array, modulus: float | None) -> float:
    usual = _USUAL_MELTING if modulus is None else _MELTING_INTERCEPT + _MELTING_SLOPE * modulus
    assumed = round(max(usual, temperatures.max() / _HOTTEST_TESTED), -1)
    assumed = float(min(assumed, TEMPERATURE.plausible[1]))
    checks.warn(
        "No "
        + option("melting_point")
        + f" was given, so {TEMPERATURE.show(assumed)} was assumed, "
        "from the modulus and the hottest test. It sets where creep is expected, and how Young's "
        "modulus falls. Pass "
        + option("melting_point")
        + " (K) for better predictions, or use "
        + option("metal", spelling="for_metal")
        + "."
    )
    return assumed
