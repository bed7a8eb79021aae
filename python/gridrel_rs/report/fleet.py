"""The tables of `batch`."""

from ..batch import Fleet
from ..wording import counted
from . import assessment
from .sheet import Column, Sheet, title_of


def sheets(fleet: Fleet, most: int | None) -> list[Sheet]:
    sound = [(row.file, row.system) for row in fleet.feeders if row.system]
    shown = sound if most is None else sorted(sound, key=lambda pair: -(pair[1].saidi_h or 0))[:most]
    columns = [assessment.SAIFI, assessment.SAIDI, assessment.CAIDI, assessment.ENS, assessment.CUSTOMERS]
    rows = [[file, s.saifi, s.saidi_h, s.caidi_h, s.ens_kwh, s.customers] for file, s in shown]
    if any(system.cost is not None for _, system in sound):
        columns, rows = (
            [*columns, assessment.COST],
            [[*row, s.cost] for row, (_, s) in zip(rows, shown, strict=True)],
        )
    reused, failed = sum(row.reused for row in fleet.feeders), len(fleet.feeders) - len(sound)
    assessed = counted(len(sound) - reused, "file")
    note = f"{assessed} assessed, {reused:,} reused from earlier runs, {failed:,} failed."
    return [
        assessment.system(fleet.total, is_narrow=True),
        Sheet([Column(title_of("Files", len(rows), len(sound))), *columns], rows, note),
    ]
