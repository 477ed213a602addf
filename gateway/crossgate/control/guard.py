"""Who may use the control API: this machine, or whoever has the token, and never another site's page."""

import hmac
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from .errors import ApiError
from .failures import response
from .requests import LONGEST_BODY
from .service import is_loopback


class Guard:
    """Middleware that checks each request's origin, host, token and size."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            self._check(scope["path"], Headers(scope=scope))
            unread = [await _whole_body(receive)]
        except ApiError as error:
            return await response(error)(scope, receive, send)
        # Every body is JSON, whatever `curl -d` calls it. The origin check is what keeps a page's forms out.
        MutableHeaders(scope=scope)["content-type"] = "application/json"

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        async def send_head(message: Message) -> None:
            if message["type"] == "http.response.start":
                await send(message)
                await send({"type": "http.response.body"})

        if scope["method"] == "HEAD":  # RFC 9110 9.1: whatever takes GET takes this
            return await self._app({**scope, "method": "GET"}, replay, send_head)
        await self._app(scope, replay, send)

    def _check(self, path: str, headers: Headers) -> None:
        host, origin = headers.get("host", ""), headers.get("origin")
        is_api = path.startswith("/v1/")
        from_another_site = headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        if (origin is not None and origin.partition("://")[2] != host) or (is_api and from_another_site):
            raise ApiError(403, "FOREIGN_ORIGIN", "A page from another origin may not use the control API.")
        # A name that merely resolves to this machine is how DNS rebinding gets past the origin check.
        if self._token is None and not is_loopback(_host_name(host)):
            raise ApiError(403, "FOREIGN_HOST", "Use localhost or a loopback address, or give the exchange a token.")
        if self._token is not None and is_api and path != "/v1/health":
            scheme, _, given = headers.get("authorization", "").partition(" ")
            if scheme.lower() != "bearer" or not hmac.compare_digest(given.encode("latin-1"), self._token.encode()):
                raise ApiError(401, "TOKEN_REQUIRED", "Send the exchange's token as 'Authorization: Bearer TOKEN'.")


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""


async def _whole_body(receive: Receive) -> Message:
    body, more = bytearray(), True
    while more:
        message = await receive()
        if message["type"] != "http.request":
            return message
        body += message.get("body", b"")
        more = message.get("more_body", False)
        if len(body) > LONGEST_BODY:
            raise ApiError(413, "TOO_LARGE", f"A request's body may be {LONGEST_BODY} bytes long at most.")
    return {"type": "http.request", "body": bytes(body)}
