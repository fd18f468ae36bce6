"""Stage 2: every patient's arm, outcome and baseline values, with or without a record."""

from dataclasses import dataclass

import numpy as np

from carcore.errors import DataError, quoted
from carcore.outcomes import Outcome, Repeated, read_outcome
from carcore.outcomes.designs import in_clusters
from carcore.preparation.roles.arms import NO_ARM
from carcore.preparation.roles.clusters import Clusters, read_clusters
from carcore.preparation.rows import flow
from carcore.preparation.rows.patients import Gathered, Patients
from carcore.preparation.rows.records import imputed_records
from carcore.preparation.rows.visits import wide_outcome
from carcore.preparation.stages.records import Records


@dataclass(frozen=True)
class Everyone:
    """Each array has an entry for each of ``patients``."""

    patients: Patients
    arm: np.ndarray  # or NO_ARM or OTHER_ARM
    outcome: Outcome
    baseline: dict[str, Gathered]  # the stratifying factors and the covariates
    is_imputed: np.ndarray  # the file marks the primary outcome so
    n_imputed: np.ndarray  # how many of the patient's outcomes it marks so
    notes: list[str]
    warnings: list[str]
    clusters: Clusters | None = None

    @property
    def is_randomized(self) -> np.ndarray:
        """Who is in the population and in a compared arm."""
        return self.patients.in_population & (self.arm >= 0)

    @property
    def has_baseline(self) -> np.ndarray:
        """Whose strata and covariates are all known, if only as gaps."""
        unknown = [values.unknown for values in self.baseline.values()]
        return ~np.any([np.zeros(self.patients.n, bool), *unknown], axis=0)


def list_everyone(records: Records) -> Everyone:
    plan = records.plan
    patients = Patients(records.rows)
    notes: list[str] = []
    outcome = _outcomes(records, patients, notes)

    treatment = patients.gather(plan.treatment)
    arm = _arms(records, patients, treatment)
    warnings = list(flow.arm_doubts(patients, treatment, arm))
    if not plan.arms:
        warnings += flow.vanished_arms(patients, treatment)

    adjusted_for = dict.fromkeys([*plan.strata, *plan.covariates])
    baseline = {name: patients.gather(name) for name in adjusted_for}
    clusters = None
    if plan.cluster:
        clusters = read_clusters(patients, arm, baseline, plan, notes)
        baseline |= clusters.cluster_level
        outcome = in_clusters(outcome, clusters.of_patient, plan)
    is_imputed, n_imputed = _imputed(records, patients, outcome)
    return Everyone(
        patients, arm, outcome, baseline, is_imputed, n_imputed, notes, warnings, clusters
    )


def _outcomes(records: Records, patients: Patients, notes: list[str]) -> Outcome:
    """Read from the records of the compared arms. Every other patient's outcome is missing."""
    plan, rows, arms = records.plan, records.rows, records.arms
    compared = np.flatnonzero(arms.index >= 0)
    outcome: Outcome
    if records.long:
        outcome = records.long.outcome(plan, compared, notes)
    elif plan.visits:
        outcome = wide_outcome(rows, plan, compared, notes)
    else:
        outcome = read_outcome(lambda name: rows.column(name).take(compared), plan, notes)

    known = np.bincount(arms.index[compared], ~outcome.missing)
    if empty := [name for name, count in zip(arms.names, known, strict=True) if not count]:
        raise DataError(_arms_without_outcomes(empty, records, outcome, arms.index[compared]))
    outcome.check(arms.index[compared], arms.names)
    position = np.full(patients.n, -1)
    position[compared] = np.arange(len(compared))
    return outcome.take(position)


def _arms_without_outcomes(
    empty: list[str], records: Records, outcome: Outcome, arm: np.ndarray
) -> str:
    lack = f'No patient in arm {quoted(empty)} has a value of "{records.plan.outcome}"'
    if isinstance(outcome, Repeated):
        is_blank = np.isnan(outcome.by_visit[arm == records.arms.names.index(empty[0])]).all(0)
        if not is_blank.all():
            blank = [visit for visit, lacks in zip(outcome.visits, is_blank, strict=True) if lacks]
            where = f"at {quoted(blank)}" if blank else "at every one of the visits to average"
            return f'{lack} {where}. Name another primary visit ("primary" in "visits").'
    return f'{lack}. Leave that arm out ("arms"), or check the outcome column and the filters.'


def _arms(records: Records, patients: Patients, treatment: Gathered) -> np.ndarray:
    """Other rows may give a patient's arm, but a record with an outcome is taken as it stands."""
    arm = records.arms.of(treatment.column)
    on_record = records.arms.index
    stands = (on_record != NO_ARM) | ~records.rows.column(records.plan.outcome).missing
    arm[: patients.n_records][stands] = on_record[stands]
    return arm


def _imputed(
    records: Records, patients: Patients, outcome: Outcome
) -> tuple[np.ndarray, np.ndarray]:
    """Whose primary outcome the file marks as imputed, and how many of each patient's outcomes."""
    if isinstance(outcome, Repeated):
        at_primary = outcome.imputed[:, outcome.weights(outcome.primary) > 0].any(1)
        return at_primary & ~outcome.missing, outcome.imputed.sum(1)
    is_marked = np.pad(imputed_records(records.rows), (0, patients.n - patients.n_records))
    is_imputed = is_marked & ~outcome.missing
    return is_imputed, is_imputed
