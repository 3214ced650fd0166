"""Starting the server, with each of Streamlit's open defaults closed."""

import ipaddress
import socket
import tempfile
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, suppress
from pathlib import Path
from typing import Any

import streamlit as st
from starlette.datastructures import MutableHeaders
from starlette.middleware import Middleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from streamlit import net_util

from monitor.audit.store import TrialFile
from monitor.dashboard.offer import OFFER, make_demos
from monitor.errors import Refusal
from monitor.reports import colours
from monitor.trial.access.accounts import accounts
from monitor.trial.access.session import IDLE_SECONDS
from monitor.trial.record.integrity import read_state

SCRIPT = Path(__file__).with_name("script.py")
# .streamlit/config.toml says the same for `streamlit run`, which reads it before any of our code.
SETTINGS: dict[str, Any] = {
    "browser.gatherUsageStats": False,
    "client.allowedOrigins": [],
    "client.disableDataExport": True,
    "client.showErrorDetails": "none",
    "client.showErrorLinks": False,
    "client.toolbarMode": "minimal",
    "logger.hideWelcomeMessage": True,
    "logger.level": "warning",
    "runner.fastReruns": False,
    "runner.magicEnabled": False,
    "runner.postScriptGC": False,
    "server.address": "127.0.0.1",
    "server.enableAgentApi": False,
    "server.enableCORS": True,
    "server.enableStaticServing": False,
    "server.enableXsrfProtection": True,
    "server.fileWatcherType": "none",
    "server.headless": True,
    "theme.base": "light",
    "theme.primaryColor": colours.BLUE,
    "theme.secondaryBackgroundColor": colours.WASH,
    "theme.textColor": colours.INK,
}
_HEADERS = {
    # The browser itself then refuses other hosts, and other sites' frames.
    "Content-Security-Policy": "default-src 'self' 'unsafe-inline' 'unsafe-eval' blob: data:; "
    "frame-ancestors 'none'; form-action 'self'; base-uri 'self'",
    "Referrer-Policy": "no-referrer",
}


def serve(trial: Path | None, address: str, port: int, idle_seconds: float) -> None:
    options = app_options(trial, idle_seconds)
    _require_free(address, port)
    with suppress(KeyboardInterrupt):
        st.App(SCRIPT, **options).run(
            config=SETTINGS | {"server.address": address, "server.port": port}
        )


def app_options(trial: Path | None, idle_seconds: float = IDLE_SECONDS) -> dict[str, Any]:
    """For `st.App`. Without a trial, the demo trials are served from a temporary folder."""
    if trial and not accounts(read_state(TrialFile(trial))):
        raise Refusal(
            f"{trial} has no accounts, so nobody could sign in. Add one with "
            "`monitor user add TRIAL NAME --role board`."
        )
    forbid_address_lookups()

    @asynccontextmanager
    async def lifespan(_: st.App) -> AsyncIterator[None]:
        with ExitStack() as stack:
            OFFER.idle_seconds = idle_seconds
            if trial:
                OFFER.trials = {"trial": trial.resolve()}
            else:
                _offer_demos(Path(stack.enter_context(tempfile.TemporaryDirectory())))
            _announce()
            yield

    return {"lifespan": lifespan, "middleware": [Middleware(_with_headers)]}


def forbid_address_lookups() -> None:
    """Streamlit asks a public host for its own address whenever a foreign origin connects.

    No setting stops that.
    """
    for lookup in ("get_external_ip", "get_internal_ip"):
        setattr(net_util, lookup, lambda: None)


def _offer_demos(folder: Path) -> None:
    print("Preparing the demo trials. They are deleted when the server stops.", flush=True)
    OFFER.trials, passwords = make_demos(folder)
    print(f"Their data files are under {folder}.\n\n  Name          Password")
    print("".join(f"  {role:<14}{password}\n" for role, password in passwords.items()))


def _announce() -> None:
    address, port = st.get_option("server.address") or "", st.get_option("server.port")
    secure = bool(st.get_option("server.sslCertFile"))
    if not (secure or _is_loopback(address)):
        print(
            "Warning: other machines can connect, and nothing is encrypted. Passwords and "
            "unblinded results need TLS: see docs/dashboard.md."
        )
    host = f"[{address}]" if ":" in address else address or "localhost"
    print(f"The dashboard is at http{'s' * secure}://{host}:{port} (Ctrl+C stops it).", flush=True)


def _is_loopback(address: str) -> bool:
    try:
        return ipaddress.ip_address(address).is_loopback
    except ValueError:
        return address == "localhost"


def _require_free(address: str, port: int) -> None:
    if not address.strip():
        raise Refusal("--address is empty. Leave it out to serve this machine alone.")
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        socket.create_server((address, port), family=family).close()
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (")[0]
        raise Refusal(
            f"Cannot listen on {address}, port {port}: {cause}. Choose another --port or --address."
        ) from None


def _with_headers(app: ASGIApp) -> ASGIApp:
    async def respond(scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await app(scope, receive, send_with_headers)

    return respond
