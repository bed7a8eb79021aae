"""How large a microgrid's battery should be."""

import msgspec

from ..bridge import Progress, choice, core_errors, expected, typed
from ..edits import Add, Remove
from ..errors import InputError
from ..format import Battery
from ..records import Displayed, Record, Reliability
from ..study import Study, ids_of


class BatteryOption(Reliability, frozen=True):
    """One size, with the microgrid's indices. Money is yearly; the return is against no battery."""

    capacity_kwh: float
    power_kw: float
    cost: float
    net_return: float | None
    # Of the microgrid's interruptions; None without sectors.
    outage_cost: float | None = None


class BatterySizing(Record, Displayed, frozen=True):
    """`best` is None if no size in range meets the target. The first of `options` is no battery."""

    switch: str
    goal: str
    goal_value: float
    best: BatteryOption | None
    battery: Battery | None
    replaces: list[str]
    options: list[BatteryOption]
    # The batteries that the microgrid has, if any, with their summed ratings.
    installed: BatteryOption | None = None

    def edits(self) -> list[Add | Remove]:
        """The edits that put the best battery in place of the present ones, for `Study.apply`."""
        if self.best is None:
            raise InputError("no battery in range meets the target, so there is none to install")
        added = [Add("batteries", **msgspec.structs.asdict(self.battery))] if self.battery else []
        return [*(Remove("batteries", old) for old in self.replaces), *added]


def size_battery(
    study: Study,
    switch: object = None,
    *,
    capacity_cost: float,
    power_cost: float,
    energy_cost: float | None = None,
    target_saidi_h: float | None = None,
    target_ens_kwh: float | None = None,
    max_kwh: float | None = None,
    max_kw: float | None = None,
    objective: str | None = None,
    progress: Progress = None,
) -> BatterySizing:
    """Search capacity and power for the microgrid at `switch`, which may be left out if there is only one.

    Costs are yearly, per kWh and per kW. Give `energy_cost` (per kWh not supplied) for the best return, or
    the `objective` "cost" for the same at the sectors' costs, or one target for the cheapest battery
    that brings the microgrid's own index down to it.
    """
    expected("study", study, Study)
    goals = {"energy_cost": energy_cost, "target_saidi_h": target_saidi_h, "target_ens_kwh": target_ens_kwh}
    if objective is not None:
        choice("objective", objective, "cost")
        goals["outage_cost"] = 1.0
    given = [(name, value) for name, value in goals.items() if value is not None]
    if len(given) != 1:
        raise InputError(
            "give exactly one goal: an energy cost, the objective cost, a SAIDI target or an ENS target"
        )
    microgrids = [
        island.switch for island in study._network_with("islands").islands if island.method == "microgrid"
    ]
    if not microgrids:
        raise InputError("the network has no microgrid: no island has the method microgrid")
    if switch is None and len(microgrids) != 1:
        raise InputError(f"the network has {len(microgrids)} microgrids; name the switch of the one to size")
    (name,) = microgrids if switch is None else ids_of([switch])
    with core_errors:
        costs = {"capacity_cost": capacity_cost, "power_cost": power_cost}
        request = {
            "switch": name,
            "goal": "outage_cost" if objective else dict(given),
            **costs,
            "max_kwh": max_kwh,
            "max_kw": max_kw,
        }
        record = study._core.size_battery(request, progress)
    return typed(
        record | {"switch": name, "goal": given[0][0], "goal_value": float(given[0][1])}, BatterySizing
    )
