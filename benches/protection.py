"""Temporary faults, reclosers, fuse saving, and devices, telecontrol and transfers that fail."""

import random
from collections.abc import Iterator
from pathlib import Path

import gridrel_rs as gr
import synthetic
from embedding import edit_row, some_repair
from gridrel_rs.format import Settings, Switch
from harness import COMMAND, Row, afresh, peak_gb, run, side_by_side, versus
from msgspec.structs import replace


def _protected(network: gr.Network) -> gr.Network:
    """With every field in use. A tenth of the sectionalizers become reclosers, half of them saving fuses."""
    rng = random.Random(4)

    def protected(switch: Switch) -> Switch:
        is_sectionalizer = switch.kind == "sectionalizer"
        if switch.kind == "breaker" or (is_sectionalizer and not switch.open and rng.random() < 0.1):
            switch = replace(switch, kind="breaker", recloses=True, fuse_saving=rng.random() < 0.5)
        return switch if switch.kind == "sectionalizer" else replace(switch, success=0.95)

    network.settings = Settings(remote_success=0.95, transfer_success=0.9)
    network.branches = [
        replace(branch, temporary_rate=round(4 * (branch.failure_rate or 0), 4))
        for branch in network.branches
    ]
    network.switches = [protected(switch) for switch in network.switches]
    return network


def _million(folder: Path) -> Iterator[Row]:
    networks = [
        synthetic.feeders(1000, 1000, ties=3),
        *(_protected(synthetic.feeders(n, 1000, ties=3)) for n in (1000, 100)),
    ]
    paths = [folder / f"{number}.json" for number in range(3)]
    for network, path in zip(networks, paths, strict=True):
        gr.save(network, path)
    plain_s, large_s, small_s = side_by_side(
        *(lambda path=path: run([*COMMAND, "report", path]) for path in paths)
    )
    what = "`report` on 1,000,000 branches with ties and all of this, against the same without"
    yield Row(what, versus(large_s, plain_s), large_s / plain_s, at_most=3)
    yield Row(
        "Its time against a tenth of the network", versus(large_s, small_s), large_s / small_s, at_most=13
    )
    yield Row("Its peak memory", "", peak_gb([*COMMAND, "report", paths[1]]), " GB")
    plain_s, large_s, small_s = side_by_side(*(afresh(gr.Study(network)) for network in networks), rounds=9)
    yield Row(
        "The assessment alone, against the same without",
        versus(large_s, plain_s),
        large_s / plain_s,
        at_most=3,
    )
    yield Row("That against a tenth of the network", versus(large_s, small_s), large_s / small_s, at_most=13)


def _chain() -> Iterator[Row]:
    def chain(success: float | None, length: int = 10_000) -> gr.Study:
        network = synthetic.feeders(1, length, straight=1.0, switched=1.0, ties=3)
        network.switches[:length] = [
            replace(switch, kind="breaker", success=success) for switch in network.switches[:length]
        ]
        return gr.Study(network)

    for success in (0.95, 0.5):
        own_s, sure_s = side_by_side(afresh(chain(success)), afresh(chain(None)), rounds=15)
        what = f"A chain of 10,000 breakers with a `success` of {success}, against ones that never fail"
        yield Row(what, versus(own_s, sure_s), own_s / sure_s)


def rows(folder: Path) -> Iterator[Row]:
    yield from _million(folder)
    yield from _chain()
    rng, network = random.Random(3), _protected(synthetic.feeders(500, 1000, ties=3))
    changes = [[some_repair(rng, 500, 1000)] for _ in range(1000)]
    yield edit_row(
        "A repair time among 500 tied feeders on one bus, whose heads can all fail", network, changes, 200
    )
