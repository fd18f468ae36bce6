"""What the file calls its columns and arms, and the order in which it puts the arms."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from carcore.conventions import adam
from carcore.errors import quoted
from carcore.plan import Plan, mapped_columns
from carcore.preparation.roles.arms import Arms
from carcore.preparation.rows.schedule import visit_words
from carcore.preparation.rows.selection import Selection


@dataclass(frozen=True)
class FileLabels:
    columns: Mapping[str, str]  # of those that the plan uses
    arms: tuple[str, ...]
    arm_order: tuple[int, ...]  # control first, then by dose where the file gives one
    visits: Mapping[str, str]  # words for numbered visits


def file_labels(rows: Selection, every_visit: Selection, arms: Arms, plan: Plan) -> FileLabels:
    columns = {}
    for name in [*mapped_columns(plan.to_dict()), *plan.filters]:
        label = rows.unfiltered(name).label
        renamed = rows.join and rows.join.origin.get(name, name) != name
        columns[name] = f"{label} (baseline)" if label and renamed else label or name
    # ADaM pairs a text column with a numeric one, as TRTP with TRTPN.
    words = _by_arm(rows, arms, [adam.text_twin(plan.treatment)], plan, numeric=False)
    dose_columns = [adam.numeric_twins(plan.treatment)[0], "dose", "DOSE", "Dose"]
    doses = _by_arm(rows, arms, dose_columns, plan, numeric=True)
    others = range(1, len(arms.names))
    order = sorted(others, key=lambda arm: float(doses[arm])) if doses else others
    visit_column = plan.visits and plan.visits.column
    visits = visit_words(every_visit, visit_column) if visit_column else {}
    return FileLabels(columns, words or arms.names, (0, *order), visits)


def _by_arm(
    rows: Selection, arms: Arms, names: Sequence[str], plan: Plan, numeric: bool
) -> tuple[str, ...] | None:
    """The values of the first of these columns that has exactly one for each arm."""
    compared = np.flatnonzero(arms.index >= 0)
    for name in names:
        if name == plan.treatment or name not in rows.names:
            continue
        column = rows.column(name).take(compared)
        if column.holds_numbers == numeric and not column.missing.any():
            codes = pd.Series(column.levels.codes).groupby(arms.index[compared])
            if (codes.nunique() == 1).all():
                return tuple(column.levels.values[code] for code in codes.first())
    return None


def told_apart(labels: Sequence[str], names: Sequence[str]) -> tuple[str, ...]:
    """The labels, with the name added in brackets wherever two share one."""
    counts = Counter(labels)
    return tuple(
        f"{label} ({name})" if counts[label] > 1 and label != name else label
        for label, name in zip(labels, names, strict=True)
    )


def unused_labels(rows: Selection, arms: Arms, plan: Plan) -> Iterator[str]:
    if unknown := [name for name in plan.labels if name not in rows.names]:
        yield f'"labels" names {quoted(unknown)}, which the data lack. Check the spelling.'
    if unknown := [arm for arm in plan.arm_labels if not arms.levels.find(arm)]:
        yield f'"arm_labels" names {quoted(unknown)}, which no record has. Check the spelling.'
    for column, words in plan.value_labels.items():
        if column not in rows.names:
            yield f'"value_labels" names "{column}", which the data lack. Check the spelling.'
        elif unknown := [code for code in words if not rows.unfiltered(column).levels.find(code)]:
            yield (
                f'"value_labels" names {quoted(unknown)}, which "{column}" never holds. Check the '
                "spelling."
            )
