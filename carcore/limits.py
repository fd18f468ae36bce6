"""The largest jobs that are accepted, checked before their memory is spent."""

from carcore.errors import LimitError

FILE_BYTES = 200 * 2**20
DECOMPRESSED_BYTES = 2**30
ROWS = 2_000_000
COLUMNS = 5_000
REGRESSORS = 200
LEARNED_REGRESSORS, LEARNED_STRATA = 1_000, 20  # for a plan that names a learned estimator
STRATA = 1_000
ARMS = 20
VISITS = 24
VISIT_TERMS = 600  # visits x (arms + strata + regressors) in a mixed model
CLUSTER_VALUES = 20_000_000  # clusters x ((arms + regressors)^2 + strata)


def check_shape(name: str, rows: int, columns: int) -> None:
    """Refuse a table with too many rows or columns."""
    for count, limit, what in ((rows, ROWS, "rows"), (columns, COLUMNS, "columns")):
        if count > limit:
            raise LimitError(
                f'"{name}" has more than {limit:,} {what}, which is the limit. '
                f"Save only the {what} that the analysis needs."
            )


def check_clusters(clusters: int, terms: int, strata: int) -> None:
    """Refuse a cluster fit whose summaries would not fit in memory."""
    if clusters * (terms**2 + strata) > CLUSTER_VALUES:
        raise LimitError(
            f"{clusters:,} clusters with {terms:,} terms in {strata:,} strata are over the limit "
            f"of {CLUSTER_VALUES:,} for clusters x (terms squared + strata). Use fewer covariates "
            "or strata."
        )


def check_file_size(name: str, size: int) -> None:
    """Refuse a file that is too large as it stands."""
    if size > FILE_BYTES:
        raise LimitError(
            f'"{name}" is larger than {FILE_BYTES // 2**20} MB, which is the limit. '
            "Save only the rows and columns that the analysis needs."
        )


def check_decompressed_size(name: str, size: int) -> None:
    """Refuse a file that unpacks to too much."""
    if size > DECOMPRESSED_BYTES:
        raise LimitError(
            f'"{name}" holds more than {DECOMPRESSED_BYTES / 2**30:g} GB once decompressed, '
            "which is the limit. Save only the rows and columns that the analysis needs."
        )
