"""The command that offers a store's nights to other machines."""

import socket
from contextlib import suppress
from typing import Annotated

import typer

from seafront.cli.one_job import settings_for_one_job
from seafront.cli.options import AreaOption, Config, Set, Store, store_of
from storage.errors import InputError


def publish(
    store: Store = None,
    area: AreaOption = None,
    host: Annotated[str, typer.Option(help="The address to listen on. There is no login.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="9420 unless set; 0 takes any free one.")] = 9420,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Serve a store's nights by OPeNDAP and OGC EDR, read-only."""
    settings = settings_for_one_job(config, assignments, {"store": store, "area": area})
    try:
        import uvicorn

        from seafront.publishing.app import application
    except ImportError as error:
        raise InputError("publish", f"needs {error.name}: pip install 'seafront[publish]'") from error

    app = application(store_of(settings), settings.area.bounds.bbox if settings.area else None)
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise InputError(f"{host}:{port}", f"cannot be listened on: {error.strerror}") from error
    address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
    typer.echo(f"OGC EDR at {address}/collections, and OPeNDAP at {address}/opendap/ and a collection's name")
    with suppress(KeyboardInterrupt):
        uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])
