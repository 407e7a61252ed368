"""Commands on simulated data."""

import shlex
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from seafront.cli.breaks import breaks
from seafront.cli.options import Broker, Config, Set, settings_from
from seafront.cli.service import Port, run_to_the_end

if TYPE_CHECKING:
    from seafront.settings.model import Settings

_REPLAY_PAUSE_S = 6.0
_DEMO_SEA = "-125.5,35,-121.5,38.3"
_DEMO_PORT_NAME, _DEMO_POSITION, _DEMO_RANGE, _DEMO_LEAST_STEP_K = "Monterey", "36 37 N 121 53 W", "60nm", 1


def simulate(
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.", file_okay=False)
    ],
    passes: Annotated[int, typer.Option(min=1, help="How many granules; a night has six.")] = 6,
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives another sea and sky.")] = 0,
    full_size: Annotated[
        bool, typer.Option("--full-size", help="Whole granules, such as 5392 x 3200 for VIIRS.")
    ] = False,
    varied: Annotated[
        bool, typer.Option("--varied", help="Passes by day and night, with low cloud and fog too, as `train` needs.")
    ] = False,
    mask: Annotated[
        Literal["acspo", "nasa", "exact"],
        typer.Option(help="The first mask: one that errs as NOAA's or NASA's does, or one that knows the cloud."),
    ] = "acspo",
    fog: Annotated[float, typer.Option(min=0, max=1, help="The share of the sky under fog, unless --varied.")] = 0.05,
    bands: Annotated[bool, typer.Option(help="Include brightness temperatures.")] = True,
) -> None:
    """Write simulated L2P granules, with their truth in true_sst and true_cloud_cooling."""
    from seafront.simulator.night import simulate_night

    for path in simulate_night(
        output, seed=seed, passes=passes, full_size=full_size, varied=varied, mask=mask, bands=bands, fog=fog
    ):
        typer.echo(path)


def demo(
    store: Annotated[Path, typer.Option(metavar="DIR", help="Where to keep the results.", file_okay=False)] = Path(
        "seafront-demo"
    ),
    serve: Annotated[
        bool, typer.Option("--serve", help="Replay the night slowly, and show it on the live page.")
    ] = False,
    port: Port = None,
    broker: Broker = None,
    config: Config = None,
    assignments: Set = None,
) -> None:
    """Simulate a night of overpasses, run it through the real service, and chart its sea and its breaks."""
    sea = {"latest_regions": [_DEMO_SEA], "maps.region": _DEMO_SEA}
    flags = {"store": str(store), "broker": broker, "port": port, **sea}
    # A settings file for a real coast must neither skip these granules, nor mix its own with them.
    settings = settings_from(config, assignments, flags).model_copy(update={"area": None, "feeds": (), "watch": ()})
    from seafront.simulator.night import simulate_night
    from storage.store.opening import open_store, volume_at
    from storage.store.products import MASKED

    typer.echo("Simulating a night of six overpasses off California. These data are simulated; no satellite saw them.")
    open_store(volume_at(str(store)), create=True)
    granules = [str(path.resolve()) for path in simulate_night(store / "simulated")]
    if serve:
        _replay(
            granules, settings.model_copy(update={"input_roots": (*settings.input_roots, str(store / "simulated"))})
        )
        return
    tally = run_to_the_end(granules, settings)
    masked = [product.facts for product in tally.of_kind(MASKED)]
    clear, restored = sum(facts.clear_pixels for facts in masked), sum(facts.restored_pixels for facts in masked)
    typer.echo(f"\n{store}: {tally.summary()}")
    typer.echo(
        f"The SST Pattern Test restored {restored:,} pixels, {restored / max(clear, 1):.1%} more than the mask passed."
    )
    typer.echo(f"\nThe breaks of {_DEMO_LEAST_STEP_K} K or more within {_DEMO_RANGE} of {_DEMO_PORT_NAME}:")
    breaks(_DEMO_POSITION, str(store), _DEMO_RANGE, _DEMO_LEAST_STEP_K, config=config, assignments=assignments)
    typer.echo()
    for title, pattern in (
        ("the sea, with no holes", "*latest-sst"),
        ("what was measured", "*latest-measured"),
        ("restored water", "*N20*restored"),
    ):
        for picture in sorted(store.glob(f"maps/*/{pattern}.png"))[:1]:
            typer.echo(f"  {title:24}{picture}")
    command = shlex.join(
        [sys.argv[0] if Path(sys.argv[0]).name == "seafront" else "seafront", "serve", "--store", str(store)]
    )
    typer.echo(f"\nTo explore it on the map, run `{command}`, and open http://{settings.host}:{settings.port}/")
    raise typer.Exit(1 if tally.letters else 0)


def _replay(granules: list[str], settings: "Settings") -> None:
    import asyncio

    from streams import modes
    from streams.service.lifecycle import Service

    async def pass_by_pass(service: Service) -> None:
        for granule in granules:
            await service.submit([granule])
            await asyncio.sleep(_REPLAY_PAUSE_S)
        await service.drain()
        typer.echo("The night is complete. Ctrl-C stops the service.")

    asyncio.run(modes.serve(settings, alongside=pass_by_pass))
