"""Query strings, named as the options of the commands are. Pages and the API read them alike."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, model_validator

from db.filters import RunFilter
from db.records import Outcome, Source
from rig.errors import UsageError
from rig.history.times import parse_time, station_zone
from rig.home import Home

MAX_PAGE = 1000
Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=1300)]
Days = Annotated[int, Field(ge=1, le=31)]
"""How far the overview looks back."""
_AS_GIVEN = ("serial", "plan", "part", "lot", "station", "bench", "operator", "outcome", "source", "virtual")


class Query(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)

    central: bool = False
    """Ask the shared PostgreSQL, not this station."""

    @model_validator(mode="before")
    @classmethod
    def _without_blanks(cls, given: dict[str, Any]) -> dict[str, Any]:
        """A form sends its empty fields too."""
        return {
            name: [each for each in value if str(each).strip()] if isinstance(value, list) else value
            for name, value in given.items()
            if not isinstance(value, str) or value.strip()
        }

    def given(self, *without: str) -> dict[str, Any]:
        """To build a link from."""
        values = self.model_dump(exclude_defaults=True, exclude=set(without))
        return {name: str(v).lower() if isinstance(v, bool) else v for name, v in values.items()}


class World(Query):
    virtual: bool | None = None
    """True for the virtual bench alone, false for real data alone."""


class Filters(World):
    serial: Text | None = None
    plan: Text | None = None
    part: Text | None = None
    lot: Text | None = None
    station: Text | None = None
    bench: Text | None = None
    operator: Text | None = None
    outcome: Outcome | None = None
    source: Source | None = None
    tag: list[Text] = Field([], max_length=50)
    """NAME=VALUE."""
    since: Text | None = None
    """An age (7d, 12h), yesterday, a date or a time."""
    until: Text | None = None
    """A date includes that day."""

    def chosen(self, home: Home) -> RunFilter:
        zone = station_zone(home)
        since = parse_time(self.since, zone) if self.since else None
        until = parse_time(self.until, zone, end_of_day=True) if self.until else None
        if since and until and since > until:
            raise UsageError("since is later than until. Swap or correct them.")
        fields = {name: getattr(self, name) for name in _AS_GIVEN}
        return RunFilter(since=since, until=until, tags=pairs("tag", self.tag), **fields)


class RunsQuery(Filters):
    limit: int = Field(50, ge=1, le=MAX_PAGE)
    offset: int = Field(0, ge=0, le=10**9)
    before: Text | None = None
    """A run's id: list those older than it. Unlike an offset, it holds while new runs arrive."""


class ExportQuery(Filters):
    format: Literal["csv", "json", "parquet"] = "csv"
    table: Literal["runs", "measurements", "traces"] = "runs"
    run: Text | None = None
    """One run, in place of the filters."""


class ReportQuery(Filters):
    run: Text | None = None
    """One run. Otherwise the report is of the serial, or else of the lot or other filters."""


class ModelsQuery(World):
    serial: Text
    format: Literal["json", "c"] = "json"


class YieldQuery(Filters):
    plan: Text
    by: Text | None = None
    """lot, part, station, bench, operator, day, week, month or tag:NAME."""
    what_if: list[Text] = Field([], max_length=50)
    """Other limits, as NAME=LOW:HIGH."""


class MeasurementQuery(Filters):
    plan: Text
    measurement: Text


class SpcQuery(MeasurementQuery):
    by: Text | None = None
    """The label that makes subgroups."""
    size: int | None = Field(None, ge=1, le=1000)
    baseline: int | None = Field(None, ge=1, le=10**9)
    """How many of the first points set the limits."""


class QualityQuery(Filters):
    by: Text = "lot"
    measurement: Text | None = None
    size: int | None = Field(None, ge=1, le=1000)
    low: float | None = Field(None, ge=-1e100, le=1e100)
    high: float | None = Field(None, ge=-1e100, le=1e100)


def pairs(what: str, texts: list[str]) -> dict[str, str]:
    found: dict[str, str] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise UsageError(f"The {what} {text!r} is not of the form NAME=VALUE.")
        if found.setdefault(name.strip(), value) != value:
            raise UsageError(f"The {what} {name.strip()!r} is given two values. Keep one.")
    return found
