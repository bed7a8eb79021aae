"""Power flows and switching plans, against power-grid-model and pandapower, and on large networks."""

import random
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import gridrel_rs as gr
import numba  # noqa: F401  Without it pandapower would be slower than it can be.
import numpy as np
import pandapower as pp
import synthetic
from embedding import edit_row, some_demand, some_repair
from grid_model import GridModel
from gridrel_rs.format import Branch, Settings, Source, Switch
from harness import COMMAND, Row, afresh, duration, peak_gb, side_by_side, typical, versus
from msgspec.structs import replace
from pandapower_nets import built_in
from power_grid_model import initialize_array

_LENGTH = 200


def _wired(network: gr.Network) -> gr.Network:
    """At 20 kV, with lines rated for 1.4 times a feeder's demand, and sectionalizers in place of fuses."""
    network.settings = Settings(transfers="checked")
    network.sources = [replace(source, voltage_kv=20.0, voltage_pu=1.03) for source in network.sources]
    network.branches = [
        replace(b, r_ohm=0.025, x_ohm=0.02, b_us=5.0, rating_a=400.0) for b in network.branches
    ]
    network.loads = [replace(load, peak_kvar=0.3 * (load.average_kw or 0)) for load in network.loads]
    network.switches = [replace(s, kind="sectionalizer") if s.kind == "fuse" else s for s in network.switches]
    return network


def _topologies(what: str, network: gr.Network) -> Row:
    """Each opens one line and closes one tie. Both sides solve on one thread, and give the lowest voltage."""
    network.switches = [switch for switch in network.switches if switch.open]
    tied = {switch.branch for switch in network.switches}
    network.switches += [Switch(b.id, b.id, "sectionalizer") for b in network.branches if b.id not in tied]
    # An open line would be live from another end in each of the two.
    network.branches = [replace(branch, b_us=None) for branch in network.branches]
    study, branch_of = gr.Study(network), {switch.id: switch.branch for switch in network.switches}
    solved = [own for own in study._core.exchanges() if own[2] and own[2] > 0.7]
    nodes = {end: network.sources[0].voltage_kv for b in network.branches for end in (b.from_, b.to)}
    other = GridModel(network, nodes)
    numbers = dict(zip((line.id for line in other.lines), other.input["line"]["id"], strict=True))
    update = initialize_array("update", "line", (len(solved), 2))
    update["id"] = [[numbers[branch_of[switch]], numbers[branch_of[tie]]] for switch, tie, _ in solved]
    update["to_status"] = [0, 1]

    def theirs(method: str) -> np.ndarray:
        found = other.model.calculate_power_flow(
            update_data={"line": update},
            calculation_method=method,
            output_component_types={"node": ["u_pu"]},
            max_iterations=100,
        )
        return found["node"]["u_pu"].min(axis=1)

    methods = ("newton_raphson", "iterative_current")
    assert np.allclose(theirs(methods[0]), [own[2] for own in solved], atol=1e-7)
    count = len(study._core.exchanges())
    own_s, *others_s = side_by_side(study._core.exchanges, *(partial(theirs, m) for m in methods), rounds=15)
    own_s, other_s = own_s / count, min(others_s) / len(solved)
    what = f"A power flow of {what}, for each of {count} topologies, against power-grid-model's batch"
    return Row(what, versus(own_s, other_s), other_s / own_s, at_least=5)


def _oberrhein() -> Row:
    """The loop is told which ties reach what a fault cuts off, and stops at the first that can take it."""
    net = built_in("mv_oberrhein")
    network, ties, trials = gr.from_pandapower(net).network, net.switch[~net.switch.closed], []
    for line in net.line.index.difference(ties.element):
        net.line.loc[line, "in_service"] = False
        dark = pp.topology.unsupplied_buses(net)
        ends = net.line.loc[ties.element, ["from_bus", "to_bus"]].isin(dark)
        trials.append((line, ties.index[(ends.from_bus != ends.to_bus).to_numpy()]))
        net.line.loc[line, "in_service"] = True
    flows = 0

    def theirs() -> None:
        nonlocal flows
        flows = 0
        for line, reaching in trials:
            net.line.at[line, "in_service"] = False
            for tie in reaching:
                net.switch.at[tie, "closed"], flows = True, flows + 1
                try:
                    pp.runpp(net, calculate_voltage_angles=False)
                    loading = max(net.res_line.loading_percent.max(), net.res_trafo.loading_percent.max())
                except pp.LoadflowNotConverged:
                    loading = np.inf
                net.switch.at[tie, "closed"] = False
                if loading <= 100 and net.res_bus.vm_pu.min() >= 0.9:
                    break
            net.line.at[line, "in_service"] = True

    pp.runpp(net, calculate_voltage_angles=False)
    own_s, other_s = side_by_side(lambda: gr.Study(network).assess(), theirs, rounds=5)
    what = f"All of mv_oberrhein's plans, against {flows} power flows in pandapower that try each tie"
    return Row(what, versus(own_s, other_s), other_s / own_s, at_least=300)


def _in_substations(network: gr.Network, feeders: int) -> gr.Network:
    """So many feeders to a transformer, whose faults and spare capacity they share."""
    transformer = {"from_kv": 110.0, "to_kv": 20.0, "r_percent": 0.3, "x_percent": 10.0, "tap_pu": 0.96}
    network.sources = []
    for at, branch in enumerate(network.branches):
        if branch.from_ == "bus":
            station = len(network.sources) - (int(branch.id[1:-2]) % feeders > 0)
            network.branches[at] = replace(branch, from_=f"bus{station}")
            network.sources[station:] = [Source(f"grid{station}", 110.0)]
    failure = {"failure_rate": 0.02, "repair_h": 15.0, "rating_kva": 12_000.0 * feeders}
    network.branches += [
        Branch(f"T{station}", f"grid{station}", f"bus{station}", **transformer, **failure)
        for station in range(len(network.sources))
    ]
    return network


def _large(folder: Path) -> Iterator[Row]:
    rng = random.Random(5)
    for where, placed in (
        ("on one bus", lambda own: own),
        ("in substations of 10", partial(_in_substations, feeders=10)),
    ):
        large, small = (
            placed(_wired(synthetic.feeders(count, _LENGTH, straight=0.98, ties=2))) for count in (1000, 100)
        )
        studies = [gr.Study(large), gr.Study(small)]
        large_s, small_s = side_by_side(*map(afresh, studies), rounds=3)
        costs = studies[0].limit_costs()
        assert costs
        added = costs.added.ens_kwh / costs.unlimited.ens_kwh
        what = f"1,000 tied feeders of 200 nodes {where}, where limits add {added:.0%} to ENS, against 100"
        yield Row(what, versus(large_s, small_s), large_s / small_s, at_most=13)
        gr.save(large, path := folder / f"{where}.json")
        yield Row(
            "The peak memory of their `report`", "", peak_gb([*COMMAND, "report", path]), " GB", at_most=2
        )
        first_s, again_s = [], []
        for study in map(gr.Study, (large, small)):
            faults = [f"b{feeder}.50" for feeder in range(5, 100, 10)]
            times_s = [typical(partial(study.switching_plan, fault), rounds=1) for fault in faults * 2]
            first_s.append(np.median(times_s[:10]))
            again_s.append(np.median(times_s[10:]))
        measured = f"{versus(*first_s)}; {duration(again_s[0])} when asked again"
        yield Row(
            "One fault's plan in a new study of them, against one of 100",
            measured,
            first_s[0] / first_s[1],
            at_most=2,
        )
        for noun, some in (("A repair time", some_repair), ("A load", some_demand)):
            changes = [[some(rng, 1000, _LENGTH)] for _ in range(100)]
            yield edit_row(f"{noun} among them, against a fresh study", large, changes, None)


def rows(folder: Path) -> Iterator[Row]:
    yield _topologies("case33bw", gr.from_pandapower(built_in("case33bw")).network)
    yield _topologies("a synthetic feeder of 200 nodes", _wired(synthetic.feeders(1, _LENGTH, ties=5)))
    yield _oberrhein()
    yield from _large(folder)
