"""The Mapping page's controls for intercurrent events, and for the form of the mixed model."""

from functools import partial
from typing import Any

import streamlit as st

from carapp.widgets import controls, show
from carapp.widgets.filters import named_columns
from carapp.widgets.mapping.parts import Parts
from carapp.wording.prose import capitalised
from carapp.wording.trial.intercurrent import MEANINGS
from carapp.workspace import Chooser, Workspace
from carcore import CarError, conventions
from carcore.catalog import COVARIANCES, REFERENCE_BASED, STRATEGIES
from carcore.plan import implied_type
from carcore.preparation import Selection

_MOST_REASONS = 20
_MODEL_VARIANCES = {
    "robust": "Robust, CR2 (recommended)",
    "model": "Model-based, Satterthwaite",
    "kenward_roger": "Kenward–Roger",
}
_IMPUTATION_VARIANCES = {"robust": "Jackknife (recommended)", "anchored": "Anchored"}


def folds(work: Workspace, rows: Selection, parts: Parts) -> None:
    """The strategy stays folded away, unless outcomes are missing and it has yet to be chosen."""
    try:
        trial = work.trial()
        lacks_outcomes = bool(trial.flow.no_outcome.any())
        kind = trial.outcome.kind
    except CarError:  # which is shown below, and may be mended here
        trial = None
        lacks_outcomes = False
        kind = kind_of(work)
    is_set = "intercurrent" in work.draft
    takes_one = kind in ("continuous", "repeated", "binary") and not work.draft.get("cluster")
    if is_set or (trial and takes_one):
        summary = _summary(work, lacks_outcomes)
        parts.draw(
            "Intercurrent events",
            summary,
            partial(choose, work, rows, kind),
            ("intercurrent",),
            is_done=is_set or not lacks_outcomes,
        )
    if visits := work.draft.get("visits"):
        structures = [COVARIANCES[name] for name in visits.get("covariance", ["us"])]
        summary = f"{', or else '.join(structures)} covariance"
        parts.draw("The mixed model", summary, partial(_mixed_model, work))


def _summary(work: Workspace, lacks_outcomes: bool) -> str:
    strategy = work.draft.get("intercurrent", {}).get("strategy")
    if isinstance(strategy, dict):
        return "a strategy for each reason"
    if strategy:
        return STRATEGIES[strategy]
    return "no strategy yet, though outcomes are missing" if lacks_outcomes else "no strategy"


def kind_of(work: Chooser) -> str:
    """The type of outcome as far as the keys show it."""
    if work.draft.get("responder"):
        return "binary"
    return implied_type(work.draft) or ("binary" if "event" in work.draft else "continuous")


def strategies_for(kind: str, current: object) -> dict[str, str]:
    """Those that suit this type, and the current one, which may be left from another type."""
    unsuited = REFERENCE_BASED if kind == "binary" else ("composite",)
    return {
        key: capitalised(name)
        for key, name in STRATEGIES.items()
        if key not in unsuited or key == current
    }


def update(work: Chooser, **changes: Any) -> None:
    """Change some entries of ``intercurrent``. Without a strategy, the key goes."""
    changed = work.draft.get("intercurrent", {}) | changes
    keys = {key: value for key, value in changed.items() if value}
    work.choices.set_intercurrent(keys if "strategy" in keys else None)


def strategy_select(work: Chooser, kind: str, label: str) -> None:
    strategy = work.draft.get("intercurrent", {}).get("strategy")
    controls.select(
        label,
        "strategy",
        "One for each reason" if isinstance(strategy, dict) else strategy,
        lambda chosen: update(work, strategy=chosen),
        strategies_for(kind, strategy),
        optional=True,
        placeholder="None stated",
        help="What is done when a patient stops treatment, takes rescue medication or leaves.",
    )


def choose(work: Chooser, rows: Selection, kind: str) -> None:
    keys = work.draft.get("intercurrent", {})
    strategy = keys.get("strategy")
    is_by_reason = isinstance(strategy, dict)
    first, second, third = st.columns(3, vertical_alignment="bottom")
    with first:
        strategy_select(work, kind, "Strategy")
    if not strategy:
        with second:
            show.text("Optional: what the protocol says of patients who stop treatment.", "small")
        return
    with second:
        _reason_column(work, rows, keys)
    if "visits" in work.draft or "visit" in keys:
        with third:
            _column(
                "First visit affected",
                keys.get("visit"),
                lambda name: update(work, visit=name),
                rows,
                placeholder="Where the outcomes stop",
                help="A column that names the visit, and is blank for a patient without an event.",
            )
    if keys.get("reason") in rows.names:
        _by_reason(work, _reasons(rows, keys["reason"]), kind)
    used = dict.fromkeys(strategy.values()) if is_by_reason else [strategy]
    show.bullets([f"{capitalised(STRATEGIES[name])}: {MEANINGS[name]}." for name in used])
    if kind != "binary":
        _variance(work, "Standard error after imputation", _IMPUTATION_VARIANCES)


def _column(
    label: str, current: str | None, write: controls.Write, rows: Selection, **options: Any
) -> None:
    controls.select(label, label, current, write, named_columns(rows), optional=True, **options)


def _reason_column(work: Chooser, rows: Selection, keys: dict[str, Any]) -> None:
    def set_column(name: str | None) -> None:
        update(work, reason=name, strategy=_one_strategy(keys["strategy"]))

    has_visits = "visits" in work.draft
    _column(
        "Reason for the event",
        keys.get("reason"),
        set_column,
        rows,
        placeholder="Not given" if has_visits else "Those without an outcome",
        help="A column that is blank for a patient without an event.",
    )


def _one_strategy(strategy: str | dict[str, str]) -> str:
    return strategy if isinstance(strategy, str) else next(iter(strategy.values()))


def _reasons(rows: Selection, column: str) -> list[str]:
    names = rows.unfiltered(column).levels.with_spellings_merged().names
    return [name for name in names if not conventions.events.is_no(name)]


def _by_reason(work: Chooser, reasons: list[str], kind: str) -> None:
    strategy = work.draft["intercurrent"]["strategy"]
    is_by_reason = isinstance(strategy, dict)
    if not (is_by_reason or 1 < len(reasons) <= _MOST_REASONS):
        return

    def switch(to_each: bool) -> None:
        common = _one_strategy(strategy)
        update(work, strategy=dict.fromkeys(reasons, common) if to_each else common)

    def set_strategy(reason: str, chosen: str) -> None:
        update(work, strategy=strategy | {reason: chosen})

    controls.bound(st.toggle, "A strategy for each reason", "by reason", is_by_reason, switch)
    if not is_by_reason:
        return
    listed = {reason.casefold() for reason in strategy}
    unlisted = [reason for reason in reasons if reason.casefold() not in listed]
    with st.container(horizontal=True):
        for reason in [*strategy, *unlisted[:_MOST_REASONS]]:
            controls.select(
                f"For {controls.as_code(reason)}",
                f"strategy for {reason}",
                strategy.get(reason),
                partial(set_strategy, reason),
                strategies_for(kind, strategy.get(reason)),
                placeholder="Choose one",
                width=240,
            )


def _variance(work: Chooser, label: str, rules: dict[str, str]) -> None:
    """A rule that is for other estimators leaves these with their robust one."""
    rule = work.draft.get("variance")

    def set_rule(chosen: str) -> None:
        if rule not in (None, *rules):
            work.choices.messages.append(
                "A plan has one variance rule, so the other estimators are robust again."
            )
        work.choose("variance", chosen)

    controls.select(
        label,
        label,
        rule if rule in rules else "robust",
        set_rule,
        rules,
        disabled=work.draft.get("missing_outcome") == "weight",
        width=360,
    )


def _mixed_model(work: Workspace) -> None:
    visits = work.draft["visits"]

    def set_entry(key: str, value: list[str]) -> None:
        others = {name: entry for name, entry in visits.items() if name != key}
        work.choices.set_visits(others | {key: value} if value else others)

    covariance, shared = st.columns(2)
    with covariance:
        controls.select(
            "Covariances to try, in order",
            "covariance",
            list(visits.get("covariance", [])),
            partial(set_entry, "covariance"),
            {key: capitalised(name) for key, name in COVARIANCES.items()},
            placeholder="Unstructured alone",
            select_all=False,
            help="The first that can be fitted is used, and the report names it.",
        )
    with shared:
        controls.select(
            "One coefficient for all visits",
            "shared",
            list(visits.get("shared", [])),
            partial(set_entry, "shared"),
            [*work.draft.get("strata", []), *work.choices.covariates()],
            placeholder="None: each has one at every visit",
            help="For terms that the protocol's model does not cross with the visit.",
        )
    _variance(work, "Standard error of the mixed model", _MODEL_VARIANCES)
