"""A network with one source as power-grid-model's input. Branches have ohms, or are transformers."""

import math

import numpy as np
from power_grid_model import PowerGridModel, initialize_array


def _rows(kind, ids, **columns):
    rows = initialize_array("input", kind, len(ids))
    rows["id"] = ids
    for name, values in columns.items():
        rows[name] = values
    return rows


class GridModel:
    def __init__(self, network, nominal_kv):
        """`nominal_kv` is by node. Nodes, lines and transformers are numbered in that order."""
        self.nodes = {name: number for number, name in enumerate(nominal_kv)}
        self.lines = [branch for branch in network.branches if not branch.from_kv]
        transformers = [branch for branch in network.branches if branch.from_kv]
        opened, numbers = {s.branch for s in network.switches if s.open}, iter(range(len(self.nodes), 10**9))

        def series(kind, branches, **columns):
            ends = {end: [self.nodes[getattr(b, name)] for b in branches] for end, name in _ENDS.items()}
            status = [branch.id not in opened for branch in branches]
            ids = [next(numbers) for _ in branches]
            values = {name: [value(branch) for branch in branches] for name, value in columns.items()}
            return _rows(kind, ids, from_status=1, to_status=status, **ends, **values)

        [source], loads = network.sources, network.loads
        self.input = {
            "node": _rows(
                "node", list(self.nodes.values()), u_rated=1e3 * np.array(list(nominal_kv.values()))
            ),
            "line": series(
                "line",
                self.lines,
                r1=lambda line: line.r_ohm,
                x1=lambda line: line.x_ohm,
                c1=lambda line: (line.b_us or 0) * 1e-6 / (2 * math.pi * 50),
                tan1=lambda _: 0,
                i_n=lambda line: line.rating_a or 1e9,
            ),
            "transformer": series("transformer", transformers, **_TRANSFORMER),
            "sym_load": _rows(
                "sym_load",
                [next(numbers) for _ in loads],
                node=[self.nodes[load.node] for load in loads],
                status=1,
                type=0,
                p_specified=[1e3 * (load.peak_kw or load.average_kw) for load in loads],
                q_specified=[1e3 * load.peak_kvar for load in loads],
            ),
            "source": _rows(
                "source",
                [next(numbers)],
                node=self.nodes[source.node],
                status=1,
                u_ref=source.voltage_pu,
                sk=1e30,
            ),
        }
        self.model = PowerGridModel(self.input)


_ENDS = {"from_node": "from_", "to_node": "to"}
_TRANSFORMER = {
    "u1": lambda own: 1e3 * own.from_kv,
    "u2": lambda own: 1e3 * own.to_kv,
    "sn": lambda own: 1e3 * own.rating_kva,
    "uk": lambda own: math.hypot(own.r_percent, own.x_percent) / 100,
    "pk": lambda own: 10 * own.r_percent * own.rating_kva,
    "tap_size": lambda own: 1e3 * own.from_kv * abs(own.tap_pu - 1),
    "tap_pos": lambda own: np.sign(own.tap_pu - 1),
    **dict.fromkeys(("i0", "p0", "winding_from", "winding_to", "clock", "tap_side", "tap_nom"), lambda _: 0),
    "tap_min": lambda _: -1,
    "tap_max": lambda _: 1,
}
