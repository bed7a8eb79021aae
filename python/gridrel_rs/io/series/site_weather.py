"""Irradiance on the panels and wind at the hub, from the columns of a weather file."""

import re
from datetime import date

from msgspec.structs import replace

from ... import _core
from ...bridge import core_errors
from ...errors import InputError, Problem
from ...format import Network
from ..grids.grid import key_of
from ..reading import warn
from .column_index import ColumnIndex
from .columns import SeriesGrid
from .profile_values import Read, Uses, Wanted, profiles_of
from .site_fields import SUN_FIELDS, WIND_FIELDS, given
from .wind_records import m_s_per_unit

# As EPW, NSRDB and TMY3 files name them, and as PVGIS does.
_IRRADIANCES = (("GHI", "DNI", "DHI"), ("G(h)", "Gb(n)", "Gd(h)"))
_SPEEDS = ("Wind Speed", "WS10m", "Wspd")
COLUMN_KEYS = frozenset(key_of(name) for names in (*_IRRADIANCES, _SPEEDS) for name in names)

_HUB_HEIGHT_M, _WIND_SHEAR = 50.0, 1 / 7
_MAST_HEIGHT_M, _NSRDB_HEIGHT_M = 10.0, 2.0
_NSRDB_KEYS = frozenset({"surface_albedo", "cloud_type", "fill_flag", "clearsky_ghi", "solar_zenith_angle"})


def _is_named(network: Network, name: str, kind: str) -> bool:
    weather = getattr(network.weather, kind)
    return weather is not None and bool(weather.profile == name)


def wants_sun(network: Network, name: str) -> bool:
    """Whether a profile that finds no column of its own is the sun on the panels."""
    profile = network.profiles[name]
    return bool(given(profile, SUN_FIELDS)) or (profile.column is None and _is_named(network, name, "solar"))


def site_profile(
    network: Network, name: str, table: SeriesGrid, column: int | None, uses: Uses
) -> Read | None:
    """A profile of sun or wind, with what was assumed added to the network's assumptions; None for any other.

    `column` is the one that it names itself, if the table has that.
    """
    profile = network.profiles[name]
    sun_fields, wind_fields = given(profile, SUN_FIELDS), given(profile, WIND_FIELDS)
    if sun_fields and (wind_fields or profile.column):
        message = "is for irradiance from all of a weather file; it goes with no column and no height"
        raise InputError(Problem(message, "profiles", name, sun_fields[0]))
    is_open = column is None and profile.column is None
    if wind_fields or _is_named(network, name, "wind"):
        return _at_hub(network, name, table, _speeds(table) if is_open else column, uses, is_open)
    if sun_fields or (column is None and wants_sun(network, name)):
        return _on_panels(network, name, table, uses)
    heading = "" if column is None else table.names[column]
    if _is_named(network, name, "solar") and re.match(r"ghi\b|g\(h\)", heading.casefold()):
        warn(
            Problem(f"takes '{heading}', as for flat panels; without a column it is tilted", "profiles", name)
        )
    return None


def _speeds(table: SeriesGrid) -> int | None:
    found = map(ColumnIndex(table).find, _SPEEDS)
    return next((column for column in found if column is not None), None)


def _at_hub(
    network: Network, name: str, table: SeriesGrid, column: int | None, uses: Uses, is_from_mast: bool
) -> Read | None:
    if column is None:
        return None
    profile, step_h = network.profiles[name], network.settings.step_h or 1.0
    read = profiles_of(table, [Wanted(name, profile, column)], step_h, uses)[name]
    factor = m_s_per_unit(table, table.names[column])
    speeds_m_s = [factor * speed for speed in read.profile.values or ()]
    if is_from_mast or given(profile, WIND_FIELDS):
        is_nsrdb = not _NSRDB_KEYS.isdisjoint(map(key_of, table.names.values()))
        measured_m = profile.measured_height_m or (_NSRDB_HEIGHT_M if is_nsrdb else _MAST_HEIGHT_M)
        hub_m = profile.hub_height_m or _HUB_HEIGHT_M
        shear = _WIND_SHEAR if profile.wind_shear is None else profile.wind_shear
        speeds_m_s = _core.at_hub(speeds_m_s, measured_m, hub_m, shear)
        network.assumptions.append(
            f"Profile '{name}' is the wind at {measured_m:g} m, raised to a hub at {hub_m:g} m "
            f"by a power law with the exponent {shear:.3g}."
        )
    return read._replace(profile=replace(read.profile, values=tuple(speeds_m_s)), by_rows=None)


def _on_panels(network: Network, name: str, table: SeriesGrid, uses: Uses) -> Read | None:
    index, profile, own_step_h = ColumnIndex(table), network.profiles[name], network.settings.step_h or 1.0
    found = ([at for part in parts if (at := index.find(part)) is not None] for parts in _IRRADIANCES)
    if not table.has_header or not (columns := next((three for three in found if len(three) == 3), None)):
        return None
    reading = table.grid.reading
    if (reading.step_h or own_step_h) > 1:
        # The sun moves too far in a longer step.
        reading = reading._replace(step_h=1.0)
    hourly = SeriesGrid(table.grid._replace(reading=reading), [table.names[at] for at in columns])
    # A stated kW leaves the numbers as they are.
    wanted = [Wanted(str(at), replace(profile, unit="kW"), at) for at in columns]
    reads = list(profiles_of(hourly, wanted, own_step_h, uses).values())
    if (start := reads[0].start) is None:
        raise table.grid.error("needs dates and times, which say where the sun stands")
    parts = zip(("global_w_m2", "direct_w_m2", "diffuse_w_m2"), reads, strict=True)
    record = {part: read.profile.values for part, read in parts} | {
        "first_day": date.fromisoformat(start[:10]).timetuple().tm_yday - 1,
        "interval_h": reading.step_h or own_step_h,
    }
    with core_errors:
        site = _core.on_panels(record, profile.tilt_deg, profile.azimuth_deg)
    network.assumptions.append(
        f"Profile '{name}' is the sun at latitude {site['latitude_deg']:.0f} on panels tilted "
        f"{site['tilt_deg']:g}° towards {site['azimuth_deg']:g}°, with albedo {_core.ALBEDO:g} and no shade."
    )
    irradiance = replace(reads[0].profile, values=tuple(site["irradiance_w_m2"]), unit="W/m2")
    return reads[0]._replace(profile=irradiance, by_rows=None)
