import shutil
import subprocess

import numpy as np
import pytest

from carcore import CarError, read_table
from tests.cases import CASES, analyse_case, assert_like_its_twin, assert_primary, notes

SCRIPT = r"""
d <- data.frame(y = c(1.5, 2, 4), x = 3:1)
d$ints <- as.character(c(100000L, NA, -3L))
d$reals <- as.character(c(0.1 + 0.2, NA, 1e5))
d$coded <- factor(as.character(c(7, NA, 8)))
d$down <- 1:-1
d$scaled <- scale(d["x"])
d$means <- tapply(d$y, 1:3, mean)
d$when <- as.POSIXct(c(0, Inf, 1e15), origin = "1970-01-01", tz = "UTC")
d$basis <- poly(1:3, 2)
d$items <- list(1, 2:3, NULL)
d$bytes <- as.raw(1:3)
saveRDS(d, "odd.rds")

trial <- d[c("y", "x")]
fit <- glm(y ~ x, Gamma, trial)
mixed <- nls(y ~ a * x, trial, list(a = 1))
blob <- structure(as.raw(1:5), note = "raw")
places <- list(as.environment("package:stats"), .BaseNamespaceEnv, baseenv(), sd, lm, ecdf(1:3))
for (i in 1:1500) assign(paste0("v", i), i)
suppressWarnings(save(list = c(setdiff(ls(), c("d", "trial")), "trial"), file = "all.RData"))
save(fit, trial, file = "text.RData", ascii = TRUE)

uneven <- structure(list(a = 1:3, b = 1:2, c = 1:3), class = "data.frame", row.names = 1:3)
saveRDS(uneven, "uneven.rds")
native <- rawToChar(as.raw(c(0x5a, 0xfc, 0x72, 0x69, 0x63, 0x68)))
saveRDS(data.frame(site = c(native, "\u0141"), y = 1:2), "native.rds", version = 2)

latin <- iconv("Z\u00fcrich", "UTF-8", "latin1")
texts <- data.frame(site = rep(c("Bern", NA, latin, "Z\u00fcrich", "\u0141"), 40), y = 1:200)
texts$id <- structure(paste0("p", 1:200), label = "Patient")
saveRDS(texts, "texts.rds", compress = FALSE)
saveRDS(texts, "texts-ascii.rds", ascii = TRUE)
"""


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    folder = tmp_path_factory.mktemp("r")
    (folder / "make.R").write_text(SCRIPT)
    subprocess.run(["Rscript", "make.R"], cwd=folder, check=True)
    return folder


@pytest.mark.parametrize("case", ["r-character-codes", "r-descending-sequence"])
def test_compact_vectors(case):
    assert_like_its_twin(f"{case}/trial.rds")


def test_one_column_matrix():
    assert_primary(analyse_case("one-column-matrix/d.rds"), -5.6189, 0.8521)


def test_workspace_with_a_model():
    assert analyse_case("workspace-with-model/trial.RData").primary.available


def test_one_bad_date():
    table = read_table(CASES / "one-bad-date/date_inf.rds")
    assert (table.column("dt").kind, table.column("dt").missing.sum()) == ("date", 1)
    assert 'missing in "dt"' in notes(table)


@pytest.mark.parametrize("file", ["texts.rds", "texts-ascii.rds"])
def test_repeated_texts_keep_their_rows_gaps_and_encodings(made, file):
    table = read_table(made / file)
    assert (
        table.frame["site"].fillna("gap").tolist() == ["Bern", "gap", "Zürich", "Zürich", "Ł"] * 40
    )
    assert table.frame["id"].tolist() == [f"p{number}" for number in range(1, 201)]
    assert table.labels == {"id": "Patient"}


def test_a_file_that_ends_among_its_texts_is_refused(made):
    content = (made / "texts.rds").read_bytes()
    for end in range(content.index(b"p199") - 8, content.index(b"p200") + 4):
        with pytest.raises(CarError, match="cut off"):
            read_table(content[:end])


def test_odd_columns(made):
    table = read_table(made / "odd.rds")
    for name, expected in {
        "ints": [100_000, np.nan, -3],
        "reals": [0.3, np.nan, 1e5],
        "coded": [7, np.nan, 8],
        "down": [1, 0, -1],
        "scaled": [1, 0, -1],
        "means": [1.5, 2, 4],
    }.items():
        np.testing.assert_array_equal(table.column(name).numbers, expected)
        assert not table.column(name).strays.any()
    assert table.column("when").missing.tolist() == [False, True, True]
    assert list(table.skipped) == ["basis", "items", "bytes"]


def test_foreign_objects_cost_only_themselves(made):
    assert read_table(made / "all.RData").frame.to_dict("list") == {
        "y": [1.5, 2, 4],
        "x": [3, 2, 1],
    }
    with pytest.raises(CarError, match=r"only R can read.*saveRDS"):
        read_table(made / "text.RData")


def test_columns_of_unequal_length(made):
    with pytest.raises(CarError, match=r'"b".*has 2 values, but another has 3'):
        read_table(made / "uneven.rds")


def test_text_in_the_encoding_of_an_old_machine(made):
    table = read_table(made / "native.rds")
    assert table.frame.site.tolist() == ["Zürich", "Ł"]
    assert "read as cp1252" in notes(table)
    assert read_table(made / "native.rds", encoding="cp1251").frame.site[0] == "Zьrich"
