"""The service. A request brings rows and numbers, and nothing in it is ever opened as a path or a URL."""

import asyncio
import hmac
import ipaddress
import json
import os
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version
from typing import Annotated, Any, Literal

from fastapi import Depends, FastAPI, HTTPException, Query, Request, Response
from fastapi.middleware.trustedhost import TrustedHostMiddleware
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from pydantic import BaseModel, ConfigDict, Field, FiniteFloat

from smoothcast.data.export import json_text
from smoothcast.forecasts.quantiles import added_levels
from smoothcast.planning.periods import Question
from smoothcast.reading import table_from_text
from smoothcast.runtime import progress
from smoothcast.runtime.errors import InputError
from smoothcast.serving.source import Served, Source

TOKEN_VARIABLE, SHORTEST_TOKEN = "SMOOTHCAST_TOKEN", 16
MOST_VALUES = 1_000_000  # of a request's series times its steps
BODY = {
    "required": True,
    "description": "The history and any future covariates, in the columns that the model was fitted on.",
    "content": {
        "text/csv": {"schema": {"type": "string"}},
        "application/json": {"schema": {"type": "array", "items": {"type": "object"}}},
    },
}


class Asked(BaseModel):
    """The parameters of a forecast."""

    model_config = ConfigDict(extra="forbid")

    horizon: int | None = Field(None, gt=0, description="Steps to forecast, if not the model's own.")
    quantiles: str | None = Field(None, max_length=200, description="Levels to add, such as 0.01,0.99.")
    totals: bool = Field(False, description="Also forecast the totals, if the model has any.")
    over: str | None = Field(None, description="Also forecast periods: of N steps, all, or such as D or MS.")
    statistic: Literal["sum", "max"] = Field("sum", description="Forecast a period's sum, or its peak.")
    above: FiniteFloat | None = Field(None, description="Give each period's chance of passing this limit.")
    gap: int | None = Field(
        None, ge=0, description="Steps between the cutoff and the first that is forecast."
    )
    as_of: str | None = Field(None, description="Forecast every series from this time.")


def answer(served: Served, body: bytes, asked: Asked) -> str:
    """As JSON. Only one thread may call it at a time, since it listens to the process's notes."""
    model, notes = served.model, list[str]()
    question = Question.parse(asked.model_dump(include={"over", "statistic", "above"}))
    columns, levels = model.context.columns, added_levels(asked.quantiles)
    with progress.collected(notes):
        table = table_from_text(
            body, "the request", columns.layout.replace(as_of=asked.as_of), columns.calendar
        )
        progress.note(*table.notes)
        steps = (asked.horizon or model.horizon) + (model.gap if asked.gap is None else asked.gap)
        if (values := len(table.lengths) * steps) > MOST_VALUES:
            raise InputError(
                f"That is {values:,} values, and the limit is {MOST_VALUES:,}. Send fewer series at once."
            )
        outputs = model.outputs(table, asked.horizon, levels, question, asked.gap)
        frames = {"forecast": outputs.ahead.frame(levels)}
        frames |= {"periods": outputs.answer()} if question else {}
        frames |= {"totals": outputs.ahead.totals_frame(levels)} if asked.totals else {}
        frames |= {"total_periods": outputs.answer(totals=True)} if question and asked.totals else {}
    about = {
        "model": model.name,
        "version": served.version,
        "warnings": [progress.as_sentence(note) for note in notes if note.startswith(progress.WARNING)],
        "notes": [note for note in notes if not note.startswith(progress.WARNING)],
    }
    parts = {key: json.dumps(value) for key, value in about.items()} | {
        key: json_text(rows) for key, rows in frames.items()
    }
    return "{" + ",".join(f'"{key}":{text}' for key, text in parts.items()) + "}"


def application(source: Source, token: str | None, most_bytes: int) -> FastAPI:
    app = FastAPI(title="smoothcast", version=version("smoothcast"), redoc_url=None)
    forecaster = ThreadPoolExecutor(1, "forecast")
    if not token:  # a page in the user's browser could otherwise reach loopback under a name of its own
        app.add_middleware(TrustedHostMiddleware, allowed_hosts=["localhost", "127.0.0.1", "[::1]"])

    async def admitted(
        given: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))],
    ) -> None:
        if token and not (given and hmac.compare_digest(given.credentials.encode(), token.encode())):
            raise HTTPException(
                401, "Send the header Authorization: Bearer TOKEN.", {"WWW-Authenticate": "Bearer"}
            )

    @app.post("/forecast", dependencies=[Depends(admitted)], openapi_extra={"requestBody": BODY})
    async def forecast(request: Request, asked: Annotated[Asked, Query()]) -> Response:
        """Forecast each series in the body, and say what was doubtful about it."""
        too_large = HTTPException(
            413, f"The body is over the limit of {most_bytes:,} bytes. Send fewer rows at once."
        )
        if int(request.headers.get("content-length", 0)) > most_bytes:
            raise too_large
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            if len(body) > most_bytes:
                raise too_large
        try:
            text = await asyncio.wrap_future(forecaster.submit(answer, source.current, bytes(body), asked))
        except InputError as error:
            raise HTTPException(400, str(error)) from None
        return Response(text, media_type="application/json")

    @app.get("/health")
    async def health() -> dict[str, Any]:
        """Which model answers, and how old it is. It is stale if a newer one could not be loaded."""
        model, number, created = source.current
        return {
            "status": "stale" if source.fault else "ok",
            "model": model.name,
            "version": number,
            "age_seconds": round(time.time() - created),
            "horizon": model.horizon,
        }

    return app


def serve(place: str, host: str, port: int, most_bytes: int) -> None:
    import uvicorn

    token = os.environ.get(TOKEN_VARIABLE) or None
    if not _is_loopback(host) and len(token or "") < SHORTEST_TOKEN:
        raise InputError(
            f"Anyone who can reach {host} could use the model. Set {TOKEN_VARIABLE} to a secret of at least"
            f" {SHORTEST_TOKEN} characters, or drop --host."
        )
    source = Source(place)
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET
        )
    except (OSError, OverflowError) as error:
        raise InputError(
            f"Cannot listen on {host}, port {port} ({error}). Choose another --port or --host."
        ) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    threading.Thread(target=source.follow, daemon=True).start()
    print(
        progress.printable(f"Serving {source.name} at http://{host}:{listener.getsockname()[1]}/docs"),
        flush=True,
    )
    try:
        uvicorn.Server(uvicorn.Config(application(source, token, most_bytes), log_level="warning")).run(
            [listener]
        )
    finally:
        source.stopped.set()


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False
