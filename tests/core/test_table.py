import pandas as pd
import pytest

from carcore import CarError, Table
from carcore.table import Traits

FRAME = pd.DataFrame({"site": [1.0, 2.0, 3.0], "dose": [0.3, 0.0, 0.3]})


def test_a_declared_kind_holds_for_any_part_of_the_column():
    site = Table(FRAME, traits={"site": Traits("categorical")}).column("site")
    assert site.without(site.matches([1])).kind == "categorical"
    assert Table(FRAME).column("site").kind == "numeric"


def test_a_skipped_column_says_why_when_it_is_asked_for():
    table = Table(FRAME).skipping({"dose": "Lists cannot be analysed."})
    assert table.notes == ('Skipped "dose". Lists cannot be analysed.',)
    with pytest.raises(CarError, match=r'"dose" of "data frame" was skipped\. Lists'):
        table.column("Dose")
    with pytest.raises(CarError, match='no column "sit"'):
        table.column("sit")
    with pytest.raises(CarError, match=r"No column.*Nor this"):
        table.skipping({"site": "Nor this."})
