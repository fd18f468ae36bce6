import json
import subprocess
from types import SimpleNamespace

import pytest

from carcore.plan import ReadOptions
from carcore.reading.isolation import parent as isolation
from carcore.reading.isolation.child import read_binary


@pytest.fixture(autouse=True)
def in_process(request, monkeypatch):
    """Binary files take the same way there and back, but without a second to start Python."""
    if request.node.get_closest_marker("child_process"):
        return

    def run(command, input, **options):
        header, _, content = input.partition(b"\n")
        asked = json.loads(header)
        table = read_binary(asked["kind"], content, asked["name"], ReadOptions(**asked["options"]))
        return SimpleNamespace(returncode=0, stdout=isolation.encode_table(table))

    stand_in = SimpleNamespace(run=run, TimeoutExpired=subprocess.TimeoutExpired)
    monkeypatch.setattr(isolation, "subprocess", stand_in)
