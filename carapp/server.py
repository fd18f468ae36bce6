"""``python -m carapp.server run app.py``: the ``streamlit`` command, without outside requests."""


def stop_address_lookups() -> None:
    """Keep Streamlit from looking up this machine's addresses.

    It compares an Origin that it does not know with the machine's own addresses, and asks a web
    service for the public one. No setting stops that and keeps the Origin check.
    """
    from streamlit import net_util

    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]


def main() -> None:
    from streamlit.web import cli

    stop_address_lookups()
    cli.main(prog_name="streamlit")


if __name__ == "__main__":
    main()
