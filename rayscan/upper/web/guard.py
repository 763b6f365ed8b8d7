"""The door. Every route lies under the token, so there is no cookie for another site or port to borrow."""

import hmac
from collections.abc import Iterable

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

_REFUSAL = "Open the address that the station printed in its terminal. It changes at each start."


class Guard:
    def __init__(self, app: ASGIApp, token: str, image_origins: Iterable[str]) -> None:
        self._app, self._token = app, token.encode()
        self._headers = {
            "Content-Security-Policy": (
                f"default-src 'self'; img-src 'self' data: {' '.join(image_origins)}; "
                "base-uri 'none'; form-action 'none'; object-src 'none'; frame-ancestors 'none'"
            ),
            "Cache-Control": "no-store",
            "Cross-Origin-Opener-Policy": "same-origin",
            "Cross-Origin-Resource-Policy": "same-origin",
            "Referrer-Policy": "strict-origin",  # never the path, which holds the token
            "X-Content-Type-Options": "nosniff",
        }

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in self._headers.items():
                    headers.setdefault(name, value)
            await send(message)

        if scope["type"] == "http":
            app = self._app if self._admits(scope) else PlainTextResponse(_REFUSAL, 403)
            await app(scope, receive, send_guarded)

    def _admits(self, scope: Scope) -> bool:
        given = scope["path"].removeprefix("/").partition("/")[0]
        if not hmac.compare_digest(given.encode(errors="replace"), self._token):
            return False
        # Even a site that has learnt the token cannot command: a browser names the page that sends a change.
        headers = Headers(scope=scope)
        own = f"http://{headers.get('host')}"
        return scope["method"] in ("GET", "HEAD") or headers.get("origin", own) == own
