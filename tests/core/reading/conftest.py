import json

import pytest

from carcore.plan import ReadOptions
from carcore.reading.isolation import parent as isolation
from carcore.reading.isolation.child import read_binary


@pytest.fixture(autouse=True)
def in_process(request, monkeypatch):
    """Binary files take the same way there and back, but without a second to start Python."""
    if request.node.get_closest_marker("child_process"):
        return

    def ask_child(header, content, name):
        asked = json.loads(header)
        table = read_binary(asked["kind"], content, asked["name"], ReadOptions(**asked["options"]))
        return isolation.encode_table(table)

    monkeypatch.setattr(isolation, "_ask_child", ask_child)
