"""No Origin makes the server ask the outside, and the manual's nginx outline works.

Everything listens on loopback. In the server, both of Streamlit's address look-ups are replaced
by a function that only leaves a mark, before anything could call them.
"""

import base64
import hashlib
import http.client
import os
import re
import shutil
import socket
import subprocess
import time
from contextlib import closing, contextmanager
from urllib.parse import urlparse

import pytest

from tests.browser.driver import running_app
from tests.support import ROOT

MOCK = """
from pathlib import Path
from streamlit import net_util

net_util.get_external_ip = net_util.get_internal_ip = Path(__file__).with_name("asked").touch
Path(__file__).with_name("mocked").touch()
"""
NGINX = shutil.which("nginx", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
LOGIN = {"Authorization": "Basic " + base64.b64encode(b"analyst:test").decode()}


@pytest.fixture(scope="module")
def marks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mock")
    (folder / "sitecustomize.py").write_text(MOCK)
    return folder


@pytest.fixture(scope="module")
def app_port(marks):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(marks), str(ROOT)])}
    with running_app(cwd=ROOT, env=environment) as url:
        assert (marks / "mocked").exists()
        yield urlparse(url).port


def handshake(port, origin, **headers):
    """The status of the answer to a browser that opens the app's WebSocket."""
    headers |= {
        "Origin": origin,
        "Connection": "Upgrade",
        "Upgrade": "websocket",
        "Sec-WebSocket-Version": "13",
        "Sec-WebSocket-Key": base64.b64encode(bytes(16)).decode(),
    }
    with closing(http.client.HTTPConnection("127.0.0.1", port, timeout=20)) as connection:
        connection.request("GET", "/_stcore/stream", headers=headers)
        return connection.getresponse().status


def test_a_strange_origin_is_refused_without_a_look_up(app_port, marks):
    assert handshake(app_port, f"http://127.0.0.1:{app_port}") == 101
    for origin in ("https://elsewhere.test", "null"):
        assert handshake(app_port, origin) == 403
    assert not (marks / "asked").exists()


def test_the_image_starts_the_same_server():
    command = re.search(r"^CMD (.*)", (ROOT / "Dockerfile").read_text(), re.MULTILINE)[1]
    assert command.startswith('["python", "-m", "carapp.server", "run"')


@contextmanager
def nginx(location, folder):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    temporary = "".join(
        f"{kind}_temp_path {folder}/{kind};"
        for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    (folder / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {folder}/pid; events {{}}"
        f"http {{ access_log off; {temporary} server {{ listen 127.0.0.1:{port}; {location} }} }}"
    )
    server = subprocess.Popen([NGINX, "-e", "stderr", "-c", folder / "nginx.conf"])
    try:
        while not (folder / "pid").exists():  # written once it listens
            assert server.poll() is None, "nginx stopped"
            time.sleep(0.05)
        yield port
    finally:
        server.kill()
        server.wait()


@pytest.mark.skipif(not NGINX, reason="needs nginx")
def test_the_nginx_outline_on_another_port(app_port, marks, tmp_path):
    digest = base64.b64encode(hashlib.sha1(b"test").digest()).decode()
    (tmp_path / "passwords").write_text(f"analyst:{{SHA}}{digest}\n")
    outline = re.search(r"(?s)```nginx\n(.*?)```", (ROOT / "docs/deployment.md").read_text())[1]
    outline = outline.replace(":8501", f":{app_port}")
    outline = outline.replace("/etc/nginx/car-adjust.htpasswd", str(tmp_path / "passwords"))
    with nginx(outline, tmp_path) as port:
        host = f"trials.test:{port}"
        assert handshake(port, f"http://{host}", Host=host) == 401
        assert handshake(port, f"http://{host}", Host=host, **LOGIN) == 101
        assert handshake(port, "http://elsewhere.test", Host=host, **LOGIN) == 403
    assert not (marks / "asked").exists()
