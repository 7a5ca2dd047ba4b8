"""Refuse an upload before its body is read. Streamlit takes one from anybody with a page open."""

import json
from http import HTTPStatus
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from dashboard.hosting import site
from mmmcore import InputError

# Every other method is guarded, so that no spelling of the upload's path gets round the gate.
_READING_METHODS = ("GET", "HEAD", "OPTIONS")


class UploadGate:
    """ASGI middleware that lets only analysts send anything, and only what fits in memory."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = None
        if scope["type"] == "http" and scope["method"] not in _READING_METHODS:
            refusal = await run_in_threadpool(_refusal, Request(scope))
        answer = self._app if refusal is None else refusal
        await answer(scope, receive, send)


def _refusal(request: Request) -> Response | None:
    visitor = site.current.person(_claims(request))
    if visitor is None or not visitor.may_analyse:
        return _closing(HTTPStatus.FORBIDDEN, "Only an analyst who has signed in may upload.")
    n_bytes = int(request.headers.get("Content-Length", 0))
    if n_bytes > 0:  # removing a file sends none, and must work on a full server
        try:
            site.current.budget.check(n_bytes, "This upload")
        except InputError as fault:
            return _closing(HTTPStatus.INSUFFICIENT_STORAGE, str(fault))
    return None


def _closing(status: HTTPStatus, text: str) -> Response:
    """On a connection that stayed open, the server would read the whole body to discard it."""
    return PlainTextResponse(text, status_code=status, headers={"Connection": "close"})


def _claims(request: Request) -> dict[str, Any]:
    """What `st.user` holds for this visitor: nothing, unless the cookie's signature is right."""
    if site.current.sign_in is None:
        return {}
    # Streamlit has no public reader of its cookie. Should these names go, every upload fails.
    from streamlit.web.server.starlette.starlette_server_config import USER_COOKIE_NAME
    from streamlit.web.server.starlette.starlette_websocket import _get_signed_cookie_with_chunks

    cookie = _get_signed_cookie_with_chunks(request.cookies, USER_COOKIE_NAME)
    return dict(json.loads(cookie)) if cookie else {}
