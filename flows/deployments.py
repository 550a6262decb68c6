"""Serve the flows as Prefect deployments, and start them on demand."""

import os
import time
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from typing import TYPE_CHECKING, Any

from ..catalog.archive.layout import Layout
from ..catalog.errors import ColdspaceError
from ..catalog.selection import Selection
from ..catalog.settings import CONFIG_VARIABLE, PathLike, Settings, load_settings
from ..catalog.storage import Location
from .orchestration import quiet, require_server

if TYPE_CHECKING:
    from prefect.deployments.runner import RunnerDeployment

FILES_ARRIVED = "coldspace.files.arrived"
_SOURCES_OF_EVENT = {
    "__prefect_kind": "json",
    "value": {"__prefect_kind": "jinja", "template": "{{ event.payload.get('sources') | tojson }}"},
}


def serve(config: PathLike | None = None, *, on_ready: Callable[[list[str]], None] | None = None) -> None:
    """Register the deployments with the Prefect server, and carry out their runs until interrupted.

    Runs take turns, and each reads the settings afresh. Only a change of schedule or name needs a restart.

    Parameters
    ----------
    config
        The settings file.
    on_ready
        Called with the names of the deployments once they are registered.
    """
    settings = load_settings(config)
    Layout(settings.archive_location()).check_writable()
    if settings.schedules.update:
        settings.source_locations()
    require_server()
    if config:
        os.environ[CONFIG_VARIABLE] = Location.of(config).url  # for the process of each run

    import asyncio

    from prefect.exceptions import TerminationSignal
    from prefect.runner import Runner

    # A long run may have to wait for its turn, so runs are not fetched ahead of their time.
    runner = Runner(name=settings.name, limit=1, prefetch_seconds=0)
    deployments = _deployments(settings)
    for deployment in deployments:
        runner.add_deployment(deployment)
    if on_ready:
        on_ready([deployment.full_name for deployment in deployments])
    try:
        asyncio.run(runner.start())
    except (KeyboardInterrupt, TerminationSignal):
        return


def trigger(
    sources: PathLike | Sequence[PathLike] | None = None,
    *,
    config: PathLike | None = None,
    sensors: str | Sequence[str] | None = None,
    since: date | str | None = None,
    until: date | str | None = None,
    reprocess: bool = False,
    retry_failed: bool = False,
    wait: bool = False,
) -> str:
    """Ask the process that is serving for a run, and return the id of the Prefect flow run.

    Parameters
    ----------
    sources
        In place of those in the server's settings. They must be readable from there.
    config
        Only its ``name`` is used, to find the deployments.
    sensors, since, until, retry_failed
        As for `run`.
    reprocess
        Analyse the telemetry again, in place of reading files.
    wait
        Return when the run has ended, and raise an error if it failed.
    """
    settings = load_settings(config, sources=sources)
    chosen = Selection.of(sensors, since, until)
    parameters: dict[str, Any] = {
        "sensors": list(chosen.sensors),
        "since": chosen.since,
        "until": chosen.until,
    }
    if reprocess and (sources or retry_failed):
        raise ColdspaceError("Reprocessing reads no files. Leave out the sources and --retry-failed.")
    if not reprocess:
        locations = [Location.of(source) for source in settings.sources] if sources else []
        parameters |= {
            "sources": [_public_url(location) for location in locations],
            "retry_failed": retry_failed,
        }

    with quiet():
        require_server()
        return _start(
            f"coldspace-{'reprocess' if reprocess else 'update'}/{settings.name}-on-demand", parameters, wait
        )


def _deployments(settings: Settings) -> list["RunnerDeployment"]:
    from prefect.deployments.runner import RunnerDeployment
    from prefect.events import DeploymentEventTrigger
    from prefect.schedules import Cron, Interval
    from prefect.types.entrypoint import EntrypointType

    from .pipeline import reprocess, update

    def deploy(flow: Any, kind: str, **options: Any) -> RunnerDeployment:
        name = f"{settings.name}-{kind}"
        return RunnerDeployment.from_flow(flow, name, entrypoint_type=EntrypointType.MODULE_PATH, **options)

    def scheduled(flow: Any, when: int | str | None) -> RunnerDeployment:
        if when is None:
            return deploy(flow, "scheduled", schedules=[])
        zone = settings.schedules.timezone
        schedule = Interval(timedelta(seconds=when)) if isinstance(when, int) else Cron(when, timezone=zone)
        return deploy(flow, "scheduled", schedule=schedule)

    arrival = DeploymentEventTrigger(
        expect={FILES_ARRIVED},
        match={"prefect.resource.id": settings.name},
        parameters={"sources": _SOURCES_OF_EVENT},
    )
    return [
        scheduled(update, settings.schedules.update),
        scheduled(reprocess, settings.schedules.reprocess),
        deploy(update, "on-demand", triggers=[arrival]),
        deploy(reprocess, "on-demand"),
    ]


def _start(name: str, parameters: dict[str, Any], wait: bool) -> str:
    from prefect.client.orchestration import get_client
    from prefect.exceptions import ObjectNotFound

    with get_client(sync_client=True) as client:
        try:
            deployment = client.read_deployment_by_name(name)
        except ObjectNotFound:
            raise ColdspaceError(
                f"The Prefect server has no deployment {name}. Start `coldspace serve` first."
            ) from None
        given = {key: value for key, value in parameters.items() if value}
        flow_run = client.create_flow_run_from_deployment(deployment.id, parameters=given)
        while wait and not (flow_run.state and flow_run.state.is_final()):
            time.sleep(0.5)
            flow_run = client.read_flow_run(flow_run.id)
    if wait and flow_run.state and not flow_run.state.is_completed():
        raise ColdspaceError(
            f"The run {flow_run.name} ended as {flow_run.state.name}: {flow_run.state.message}"
        )
    return str(flow_run.id)


def _public_url(location: Location) -> str:
    if location.url != str(location):
        raise ColdspaceError(
            f"{location} holds a password or a query, and Prefect would store it. "
            "Put that source in the settings."
        )
    return location.url
