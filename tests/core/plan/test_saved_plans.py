"""Plans that earlier releases saved for the examples, with the estimates that they gave."""

import json

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from carapp.examples import EXAMPLES
from carapp.workspace import Workspace
from tests.support import REFERENCE

SAVED = sorted((REFERENCE / "saved_plans").glob("*.json"))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_a_saved_plan_loads_whole_and_gives_the_same_estimates(path):
    example = EXAMPLES[path.stem.split("_", 1)[1]]
    work = Workspace()
    work.open(example.file, example.content())
    work.load_plan(path.read_bytes())
    assert json.loads(work.plan_file()) == json.loads(path.read_text())

    then = pd.read_csv(path.with_suffix(".csv"), dtype={"arm": str})
    row = [name for name in then if name not in ("estimate", "se")]
    now = then[row].merge(work.results().to_frame(), how="left", on=row)
    assert_allclose(now[["estimate", "se"]], then[["estimate", "se"]], rtol=1e-7)
