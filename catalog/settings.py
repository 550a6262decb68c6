"""The settings: one TOML file, overridden by the environment and then by a command's options."""

import os
import re
import tomllib
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, SecretStr, model_validator

from .errors import ColdspaceError
from .history_settings import HistorySettings
from .method import Method
from .storage import Location
from .toml_files import parse_toml, validate

PathLike = str | os.PathLike[str]
CONFIG_VARIABLE = "COLDSPACE_CONFIG"
_PREFIX = "COLDSPACE_"


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def _as_path(text: str) -> str:
    if not text.strip():
        raise ValueError("it is empty; give a path or a URL")
    return text


def _as_schedule(value: Any) -> int | str:
    if re.fullmatch(r"[1-9]\d*", str(value)):
        return int(value)
    try:
        CronSim(str(value), datetime.now())
    except CronSimError:
        raise ValueError('give seconds, or a cron schedule such as "0 * * * *" for every hour') from None
    return value


def _as_time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError('it is not a time zone; write a name such as "Europe/London"') from None
    return name


Path = Annotated[str, AfterValidator(_as_path)]
Paths = Annotated[tuple[Path, ...], BeforeValidator(_as_list)]
Schedule = Annotated[int | str, BeforeValidator(_as_schedule)]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)


class S3(_Section):
    endpoint_url: str | None = Field(None, repr=False, description="A server other than AWS.")
    region: str | None = Field(None, description="The bucket's region.")
    anon: bool = Field(False, description="Send no credentials, for a public bucket.")
    profile: str | None = Field(None, description="A profile of the AWS configuration files.")
    key: SecretStr | None = Field(None, description="Access key. Without it, the usual AWS look-up applies.")
    secret: SecretStr | None = Field(None, description="Secret key. Better given through the environment.")
    token: SecretStr | None = Field(None, description="Session token.")
    retries: int = Field(4, ge=0, le=20, description="Further tries of a failed request, with back-off.")

    @model_validator(mode="after")
    def _keys_come_in_pairs(self) -> Self:
        if (self.key is None) != (self.secret is None):
            raise ValueError("give both key and secret, or neither")
        return self

    def locate(self, url: PathLike) -> Location:
        """The location, with these options if it is on S3."""
        if not (plain := Location.of(url)).is_on_s3:
            return plain
        secrets = {"key": self.key, "secret": self.secret, "token": self.token}
        options = {
            "endpoint_url": self.endpoint_url,
            "anon": self.anon,
            "profile": self.profile,
            "client_kwargs": self.region and {"region_name": self.region},
            "config_kwargs": {"retries": {"mode": "standard", "max_attempts": self.retries}},
            **{name: secret and secret.get_secret_value() for name, secret in secrets.items()},
        }
        return Location.of(url, {name: value for name, value in options.items() if value})


class S3Access(_Section):
    sources: S3 = Field(default_factory=lambda: S3.model_validate({}))
    archive: S3 = Field(default_factory=lambda: S3.model_validate({}))


class Cluster(_Section):
    workers: int | None = Field(None, ge=1, description="Workers to start; by default one for each core.")
    memory_limit: str = Field(
        "auto",
        pattern=r"(?i)^(auto|\d+(\.\d+)? ?[KMGT]i?B)$",
        description='For each local worker, such as "2GB".',
    )
    scheduler: str | None = Field(None, description="The address of a running Dask scheduler.")
    class_name: str | None = Field(
        None, alias="class", description='A Dask cluster class, such as "dask_jobqueue.SLURMCluster".'
    )
    options: dict[str, Any] = Field(default_factory=dict, repr=False, description="Arguments of that class.")
    wait_seconds: float = Field(120, gt=0, description="How long to go without any worker before giving up.")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.scheduler and self.class_name:
            raise ValueError("give scheduler or class, not both")
        return self


class Schedules(_Section):
    update: Schedule | None = Field(
        None, description="When to look for new files: cron, or seconds between runs."
    )
    reprocess: Schedule | None = Field(
        None, description="When to analyse everything again, in the same form."
    )
    timezone: Annotated[str, AfterValidator(_as_time_zone)] = Field(
        "UTC", description="Of the cron schedules."
    )


class Settings(_Section):
    sources: Paths = Field((), repr=False, description="Files, folders, globs or URLs to read.")
    archive: Path | None = Field(None, repr=False, description="The archive's folder or s3:// prefix.")
    observations: Paths = Field((), repr=False, description="Tables of calibration observations to add.")
    report: Path | None = Field(None, repr=False, description="A folder whose report each run refreshes.")
    year: int | None = Field(
        None, ge=1978, le=2100, description="For raw HRPT files with no year in their name."
    )
    name: str = Field(
        "coldspace", pattern=r"^[\w.-]+$", description="Begins the names of the Prefect deployments."
    )
    s3: S3Access = Field(default_factory=lambda: S3Access.model_validate({}))
    cluster: Cluster = Field(default_factory=lambda: Cluster.model_validate({}))
    schedules: Schedules = Field(default_factory=lambda: Schedules.model_validate({}))
    method: Method = Field(default_factory=lambda: Method.model_validate({}))
    history: HistorySettings = Field(default_factory=lambda: HistorySettings.model_validate({}))

    def archive_location(self) -> Location:
        if self.archive is None:
            raise ColdspaceError("No archive is named. Give --archive, or `archive` in the settings file.")
        return self.s3.archive.locate(self.archive)

    def source_locations(self) -> list[Location]:
        if not self.sources:
            raise ColdspaceError(
                "No sources are named. Give files or folders, or `sources` in the settings file."
            )
        return [self.s3.sources.locate(source) for source in self.sources]


def load_settings(
    config: PathLike | None = None,
    *,
    archive: PathLike | None = None,
    sources: PathLike | Sequence[PathLike] | None = None,
    observations: PathLike | Sequence[PathLike] | None = None,
    report: PathLike | None = None,
    year: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Settings:
    """Read `config`, or else the file that COLDSPACE_CONFIG names. The other arguments override it."""
    config = config or os.environ.get(CONFIG_VARIABLE)
    values = _read_file(Location.of(config)) if config else {}
    overridden = _apply_environment(values, os.environ)

    given = {"archive": archive, "sources": sources, "observations": observations, "report": report}
    for key, value in given.items():
        if isinstance(value, str | os.PathLike):
            values[key] = os.fspath(value)
        elif value:
            values[key] = [os.fspath(item) for item in value]
    if year is not None:
        values["year"] = year
    if workers is not None:
        _section(values, ["cluster"]).update(workers=workers, scheduler=None)
    if scheduler is not None:
        _section(values, ["cluster"]).update({"scheduler": scheduler, "class": None})

    source = str(Location.of(config)) if config else "The settings"
    return validate(
        values, Settings, source=source + (f" (with {', '.join(overridden)})" if overridden else "")
    )


def _read_file(location: Location) -> dict[str, Any]:
    """Paths in the file are relative to its folder, so that it means the same wherever it is used from."""
    values = parse_toml(location)

    def anchored(path: Any) -> Any:
        if isinstance(path, list):
            return [anchored(item) for item in path]
        if not isinstance(path, str) or not path.strip() or "://" in path or not location.is_local:
            return path
        return os.path.join(os.path.dirname(location.url), os.path.expanduser(path.strip()))

    return values | {
        key: anchored(values[key])
        for key in ("sources", "archive", "observations", "report")
        if key in values
    }


def _apply_environment(values: dict[str, Any], environment: Mapping[str, str]) -> list[str]:
    """COLDSPACE_S3__ARCHIVE__SECRET sets s3.archive.secret. Returns the variables that were used."""
    used = []
    for variable, text in sorted(environment.items()):
        path = variable.removeprefix(_PREFIX).lower().split("__")
        if variable.startswith(_PREFIX) and text and (path[0] in Settings.model_fields or len(path) > 1):
            _section(values, path[:-1])[path[-1]] = _typed(text, path)
            used.append(variable)
    return used


def _typed(text: str, path: Sequence[str]) -> Any:
    """Lists, history and cluster options are written as in TOML; validation converts the rest."""
    if (text.startswith("[") and path[0] != "s3") or "options" in path or path[0] == "history":
        try:
            return tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            pass
    return text


def _section(values: dict[str, Any], path: Sequence[str]) -> dict[str, Any]:
    for depth, key in enumerate(path):
        values = values.setdefault(key, {})
        if not isinstance(values, dict):
            raise ColdspaceError(
                f"The setting {'.'.join(path[: depth + 1])} must be a section, in [square brackets]."
            )
    return values
