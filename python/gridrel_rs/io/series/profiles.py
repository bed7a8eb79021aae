"""Profiles that a feeder keeps in other files or in a table, and how they fit together."""

from pathlib import Path
from typing import TYPE_CHECKING

from msgspec.structs import replace

from ...errors import InputError, Problem
from ...format import Network, Profile, Solar, Wind
from ..reading import NO_OPTIONS, Reading, warn
from ..time_zones import standard_offset_s
from .site_fields import SUN_FIELDS, WIND_FIELDS, given

if TYPE_CHECKING:
    from ..grids.openers import Opener
    from .profile_values import Read


def _is_modelled(weather: Solar | Wind | None) -> bool:
    return weather is not None and weather.profile is None


def _files(
    network: Network, folder: Path, problems: list[Problem]
) -> dict[tuple[Path, str | None, bool], list[str]]:
    """The names of the profiles that are in each file, and on each clock there."""
    files: dict[tuple[Path, str | None, bool], list[str]] = {}
    for name, profile in network.profiles.items():
        try:
            if profile.time_zone is not None:
                standard_offset_s(profile.time_zone)
        except InputError as error:
            problems += [problem._replace(table="profiles", id=name) for problem in error.problems]
            continue
        if profile.file is not None and profile.values is None:
            files.setdefault((folder / profile.file, profile.time_zone, profile.utc), []).append(name)
    return files


def read_profiles(
    network: Network,
    folder: Path,
    problems: list[Problem],
    reading: Reading = NO_OPTIONS,
    table: "Opener | None" = None,
) -> list[Path]:
    """Give its values to each profile that names a file or is a column of `table`. Return the files read."""
    files, reads = _files(network, folder, problems), dict[str, "Read"]()
    if files:
        from .profile_columns import read_file
        from .profile_values import Uses

        uses = Uses(network)
    for (path, time_zone, _), names in files.items():
        try:
            on_clock = reading._replace(time_zone=time_zone or reading.time_zone)
            reads |= read_file(network, path, names, on_clock, uses, problems)
        except InputError as error:
            # What is wrong with a file as a whole is told at the profile that names it.
            problems += [
                p
                if p.row or p.table
                else Problem(f"{p.file or path}: {p.message}", "profiles", names[0], "file")
                for p in error.problems
            ]
    columns: dict[str, Read] | None = {}
    if table:
        from .profile_columns import read_profile_table

        columns = read_profile_table(network, table, problems)
        reads |= columns or {}
    told = {problem.id for problem in problems if problem.table == "profiles"}
    for name, profile in network.profiles.items() if columns is not None else ():
        if name not in reads and name not in told and (profile.values is None) == (profile.file is None):
            problems.append(Problem("needs either values or file", "profiles", name, "values"))
        elif profile.values is not None and (profile.time_zone or profile.utc):
            problems.append(Problem("applies only to the times in a file", "profiles", name, "time_zone"))
        elif profile.file is None and (stray := given(profile, SUN_FIELDS + WIND_FIELDS)):
            problems.append(Problem("applies only to a weather file", "profiles", name, stray[0]))
    _warn_of_clocks(network, reads, reading)
    network.profiles.update({name: read.profile for name, read in reads.items()})
    _settle_steps(network, reads)
    return list(dict.fromkeys(path for path, *_ in files))


def _warn_of_clocks(network: Network, reads: "dict[str, Read]", reading: Reading) -> None:
    starts = {read.start[5:]: f"{read.grid.file} at {read.start}" for read in reads.values() if read.start}
    if len(starts) > 1:
        days = ", ".join(starts.values())
        warn(Problem(f"start on different days, but are laid side by side: {days}", "profiles"))
    in_utc = [name for name, read in reads.items() if read.is_in_utc]
    if in_utc and (len(in_utc) < len({*network.profiles, *reads}) or _is_modelled(network.weather.solar)):
        message = "is in UTC, but is laid beside local time; give the network's --time-zone (time_zone)"
        warn(Problem(message, "profiles", in_utc[0]))
    is_option_unused = reading.time_zone and not any(read.has_zone for read in reads.values())
    for name, read in reads.items():
        if not read.has_zone and (is_option_unused or network.profiles.get(name, Profile()).time_zone):
            message = "its times name no zone, and were taken as local; if they are in UTC, set utc to true"
            warn(Problem(message, "profiles", name, "time_zone"))
            break


def _settle_steps(network: Network, reads: "dict[str, Read]") -> None:
    """Hours and dates without a year give way if only a row to a step fits the other profiles."""
    step_h = network.settings.step_h or 1.0
    by_rows = {name: read.by_rows for name, read in reads.items() if read.by_rows}

    def spans_h(profiles: dict[str, Profile]) -> set[float]:
        return {round(len(p.values) * (p.step_h or step_h), 1) for p in profiles.values() if p.values}

    gives_way = (
        by_rows and len(spans_h(network.profiles)) > 1 and len(spans_h(network.profiles | by_rows)) == 1
    )
    for read in {reads[name].grid.file: reads[name] for name in by_rows}.values():
        if gives_way:
            message = f"its hours are not read as times: to fit the other profiles, each row is {step_h:g} h"
            warn(read.grid.problem(message))
        elif read.start is None:
            warn(read.grid.problem(f"its hours show rows of {read.profile.step_h:g} h, not of step_h"))
    network.profiles.update(by_rows if gives_way else {})


def with_step(network: Network, step_h: float | None) -> Network:
    """The network at another step. Its profiles keep the time that they span."""
    own_step_h = network.settings.step_h or 1.0
    if step_h is None or step_h == own_step_h:
        return network
    is_random = any(row.levels or row.chain for rows in (network.loads, network.generators) for row in rows)
    is_markov = any(island.method == "markov" for island in network.islands)
    if is_random or is_markov or _is_modelled(network.weather.solar) or _is_modelled(network.weather.wind):
        message = (
            "levels, chains and modelled weather move once a step, so another step also changes their pace"
        )
        warn(Problem(message, "settings", field="step_h"))
    profiles = {name: replace(p, step_h=p.step_h or own_step_h) for name, p in network.profiles.items()}
    return replace(network, settings=replace(network.settings, step_h=float(step_h)), profiles=profiles)
