"""Which column of a file or of the table `profiles` each profile is."""

from pathlib import Path

from ...bridge import nearest
from ...errors import InputError, Problem
from ...format import Network, Profile
from ..grids.grid import key_of
from ..grids.openers import Opener
from ..reading import Reading
from .column_index import ColumnIndex, folded
from .columns import COUNTER_KEYS, SeriesGrid
from .forms import grids_in
from .profile_values import Read, Uses, Wanted, profiles_of
from .site_fields import SUN_FIELDS, given
from .site_weather import COLUMN_KEYS, site_profile, wants_sun
from .times import TIME_KEYS

# Finding the nearest of thousands of names is slow.
_HINTS = 20


def read_file(
    network: Network, path: Path, names: list[str], reading: Reading, uses: Uses, problems: list[Problem]
) -> dict[str, Read]:
    """The profiles of these names, which are all in one file and on one clock."""
    wanted = {name: network.profiles[name].column or name for name in names}
    reads, known, letters = dict[str, Read](), list[str](), list[str]()
    keys = {*map(key_of, wanted.values()), *TIME_KEYS, *COUNTER_KEYS, *COLUMN_KEYS}
    for grid in grids_in(path, keys, reading):
        table = SeriesGrid(grid, wanted.values())
        index = ColumnIndex(table)
        found = {name: at for name, column in wanted.items() if (at := index.find(column)) is not None}
        (known if table.has_header else letters).extend(
            name for at, name in table.names.items() if at not in table.time_columns
        )
        for name in found.keys() & reads.keys():
            message = f"stands in sheet '{reads[name].grid.table}' too"
            raise grid.error(message, table.header_row, wanted[name])
        for name in [name for name in names if name not in reads]:
            if read := site_profile(network, name, table, found.get(name), uses):
                reads[name] = read
            elif given(network.profiles[name], SUN_FIELDS):
                found.pop(name, None)
        if columns := [
            Wanted(name, network.profiles[name], at) for name, at in found.items() if name not in reads
        ]:
            reads |= profiles_of(table, columns, network.settings.step_h or 1.0, uses)
    for count, name in enumerate(name for name in wanted if name not in reads):
        hint = f"; did you mean '{nearest(wanted[name], known)}'?" if known and count < _HINTS else ""
        if letters and not known:
            hint = f": it has no header, so name one by its letter, from A to {letters[-1]}"
        if wants_sun(network, name):
            problems.append(
                Problem(
                    f"{path} needs the columns GHI, DNI and DHI, or else a column named",
                    "profiles",
                    name,
                    "file",
                )
            )
            continue
        problems.append(Problem(f"{path} has no column '{wanted[name]}'{hint}", "profiles", name, "column"))
    return reads


def _used(network: Network) -> set[str]:
    names = [row.profile for rows in (network.loads, network.generators) for row in rows]
    names += [own.profile for own in (network.weather.solar, network.weather.wind) if own]
    names += [network.settings.fault_weights, *(battery.soc_profile for battery in network.batteries)]
    return {name for name in names if name is not None}


def read_profile_table(network: Network, opener: Opener, problems: list[Problem]) -> dict[str, Read] | None:
    """The table that has a column for each profile, or None if it cannot be read.

    A row of `profile_files` that names no file describes one of them.
    """
    used, described = _used(network), network.profiles
    try:
        grid = opener({*map(key_of, used), *TIME_KEYS, *COUNTER_KEYS})
        table = SeriesGrid(grid, used, needs_header=True)
        names = {at: name for at, name in table.names.items() if at not in table.time_columns}
        first = next(iter(table.names), 0)
        # Under `step`, as `export` writes it, a heading is a name and nothing more.
        is_verbatim = key_of(table.names.get(first, "")) == "step"
        if (
            first in names
            and key_of(names[first]) in COUNTER_KEYS | TIME_KEYS
            and (names[first] not in used or names[first] in list(names.values())[1:])
        ):
            del names[first]
        index = ColumnIndex(table, names)
        for name in names.values():
            index.find(name)
        # A header in another case takes the name by which rows refer to it.
        in_files = {name for name, profile in described.items() if profile.file}
        loose = {folded(name): name for name in used - {*names.values(), *in_files}}
        names = {at: name if name in used else loose.get(folded(name), name) for at, name in names.items()}
        for name in set(names.values()) & in_files:
            problems.append(grid.problem("stands in 'profile_files' too", table.header_row, name))
        columns = [Wanted(name, described.get(name, Profile()), at) for at, name in names.items()]
        for name, profile, _ in columns:
            if profile.time_zone or profile.utc:
                problems.append(
                    Problem("applies only to a file; use --time-zone", "profiles", name, "time_zone")
                )
        step_h = network.settings.step_h or 1.0
        return profiles_of(table, columns, step_h, Uses(network), is_verbatim=is_verbatim) if columns else {}
    except InputError as error:
        problems += error.problems
    # Stand-ins keep the rows that use these profiles from being blamed too.
    network.profiles.update({name: Profile() for name in used if name not in described})
    return None
