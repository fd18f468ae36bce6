"""``python -m carapp.server run app.py``: the ``streamlit`` command, as this app needs it."""

import gc
from importlib import import_module


def stop_address_lookups() -> None:
    """Keep Streamlit from looking up this machine's addresses.

    It compares an Origin that it does not know with the machine's own addresses, and asks a web
    service for the public one. No setting stops that and keeps the Origin check.
    """
    from streamlit import net_util

    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]


def give_browsers_a_cookie() -> None:
    """Add our middleware to Streamlit's, which "streamlit run" has no setting for."""
    from starlette.middleware import Middleware
    from streamlit.web.server.starlette import starlette_app

    from carapp.resuming import BrowserCookie

    streamlits_own = starlette_app.create_streamlit_middleware
    starlette_app.create_streamlit_middleware = lambda: [
        *streamlits_own(),
        Middleware(BrowserCookie),
    ]


def spare_the_libraries_from_collection() -> None:
    """Streamlit collects garbage after every click, and would walk all the libraries each time."""
    import_module("carapp.widgets.frame")  # which every page needs
    gc.freeze()


def main() -> None:
    from streamlit.web import cli

    stop_address_lookups()
    give_browsers_a_cookie()
    spare_the_libraries_from_collection()
    cli.main(prog_name="streamlit")


if __name__ == "__main__":
    main()
