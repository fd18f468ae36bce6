"""Random trials and plans, turned into cluster trials, matched pairs and competing risks."""

from dataclasses import replace

import numpy as np

FIRST_SEED = 120_000  # beyond any long run, and a multiple of the number of types
# Each design, with the type of its primary outcome as an offset among ``plans.KINDS``.
_DESIGNS = (
    ("clusters", 0),
    ("matched clusters", 1),
    ("pairs", 1),
    ("competing", 4),
    ("clusters", 1),
)


def design_seeds(count):
    return [FIRST_SEED + 6 * turn + _DESIGNS[turn % len(_DESIGNS)][1] for turn in range(count)]


def with_design(case, seed, rng):
    design, _ = _DESIGNS[(seed - FIRST_SEED) // 6 % len(_DESIGNS)]
    if design == "competing":
        return _with_competing_events(case, rng)
    if design == "pairs":
        return _in_sets(case, _place_in_arm(case.patients))
    return _in_clusters(case, rng, is_matched=design == "matched clusters")


def _place_in_arm(patients):
    return patients.groupby("arm").cumcount()


def _in_sets(case, number):
    shared = {key: value for key, value in case.shared.items() if "strata" not in key}
    patients = case.patients.assign(set=[f"set {one}" for one in number])
    return replace(case, patients=patients, shared=shared | {"strata": ["set"]})


def _in_clusters(case, rng, is_matched):
    """An arm's patients at a site make up to three wards. ``beds`` describes a ward."""
    patients = case.patients
    place = patients["site"] + " " + rng.choice(list("xyz"), len(patients), p=[0.5, 0.3, 0.2])
    if is_matched:
        case = _in_sets(case, place)
    ward = place + " " + patients["arm"]
    beds = ward.map({name: float(rng.integers(10, 60)) for name in sorted(set(ward))})
    shared = case.shared | {
        "cluster": "ward",
        "average_over": rng.choice(["participants", "clusters"]),
        "missing_outcome": "drop",
        "strata": [name for name in case.shared["strata"] if name != "sex"],
        "covariates": [*case.shared["covariates"], "beds"],
    }
    shared.pop("intercurrent", None)
    return replace(case, patients=case.patients.assign(ward=ward, beds=beds), shared=shared)


def _with_competing_events(case, rng):
    patients = case.patients
    has_transplant = (rng.random(len(patients)) < 0.3) & patients["died"].notna()
    measure = rng.choice(["cif_difference", "cif_ratio", "rmtl_difference", "hazard_ratio"])
    margin = {"cif_difference": 0.1, "rmtl_difference": 1}.get(measure, 1.3)
    outcome = {
        "outcome": "months",
        "status": "died",
        "event": 1,
        "competing": [2],
        "horizon": 12,
        "measure": measure,
        "benefit": "higher",
        "margin": margin if rng.random() < 0.5 else None,
    }
    died = np.where(has_transplant, 2, patients["died"])
    return replace(case, patients=patients.assign(died=died), outcome=outcome)
