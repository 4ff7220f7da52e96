"""`POST /events`, for senders that push."""

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse
from starlette.concurrency import run_in_threadpool

from harvester.api.access import is_among, token_in
from harvester.api.errors import error_response
from harvester.api.middleware import LARGEST_BODY, read_body
from harvester.events.intake import Intake
from harvester.events.messages import UnknownMessageError, events_in, handshake_of, parsed


def add_webhook(app: FastAPI, token: str, intake: Intake) -> None:
    def refusal(request: Request) -> Response | None:
        header = request.headers.get("authorization", "")  # MinIO sends a token of one word as it is
        given = token_in(request.headers), header, request.query_params.get("token", "")
        if sum(is_among(one, [token]) for one in given):
            return None
        return error_response(401, "Unauthorized", "give the events token", {"WWW-Authenticate": "Bearer"})

    @app.post("/events", status_code=202, tags=["Operations"])
    async def receive_events(request: Request) -> Response:
        """Takes a bucket's notification, or `{"urls": [...]}`, and has those places checked."""
        if refused := refusal(request):
            return refused
        body = await read_body(request.receive)
        if len(body) > LARGEST_BODY:
            return error_response(413, "TooLarge", f"a body may have at most {LARGEST_BODY} bytes")
        return await run_in_threadpool(_answer, body, intake)

    @app.options("/events", include_in_schema=False)
    def agree_to_events(request: Request) -> Response:
        """The handshake of CloudEvents."""
        return refusal(request) or Response(headers={"WebHook-Allowed-Origin": "*", "Allow": "POST"})


def _answer(body: bytes, intake: Intake) -> Response:
    try:
        message = parsed(body)
        if (code := handshake_of(message)) is not None:
            return JSONResponse({"validationResponse": code})
        events = events_in(message)
    except UnknownMessageError as error:
        intake.accept([], unreadable=1)
        return error_response(400, "InvalidRequest", str(error))
    return JSONResponse(intake.accept(events), 202)
