"""Every load's figures on a compiled network, against OpenDSS's RelCalc on the same one."""

import random
from collections.abc import Iterator
from pathlib import Path

import gridrel_rs as gr
import numpy as np
import opendss_circuit
from gridrel_rs.format import Branch, Switch
from harness import Row, afresh, side_by_side, versus


def _with_ties(network: gr.Network, rng: random.Random) -> gr.Network:
    """A tie for each 300 lines, between two poles of the trunks."""
    poles = [branch.to for branch in network.branches if branch.type == "trunk"]
    for number in range(len(network.branches) // 300):
        network.branches.append(Branch(f"tie{number}", *rng.sample(poles, 2)))
        network.switches.append(Switch(f"tie{number}", f"tie{number}", "sectionalizer", open=True))
    return network


def _compared(folder: Path, lines: int) -> Iterator[Row]:
    relcalc, rng = (
        opendss_circuit.compile_relcalc(opendss_circuit.write_circuit(folder, lines)),
        random.Random(0),
    )
    whole, edited = (gr.Study(opendss_circuit.circuit_network(lines)) for _ in range(2))
    tied = gr.Study(_with_ties(opendss_circuit.circuit_network(lines), rng))

    def edit() -> object:
        edited.update("branches", f"line.l{rng.randint(1, lines)}", repair_h=rng.uniform(2, 8))
        return edited.assess().loads

    *ours_s, theirs_s = side_by_side(
        lambda: afresh(whole)().loads, edit, lambda: afresh(tied)().loads, relcalc.run, rounds=31
    )
    system = whole.assess().system
    np.testing.assert_allclose([system.saifi, system.saidi_h], relcalc.indices(), rtol=1e-9)
    rows = (
        (f"{lines:,} lines: every rate resolved, customers summed and every load read", 20),
        ("One line edited, and every load read", 20),
        ("As the first, with ties on our side only, which `RelCalc` cannot use", None),
    )
    for (what, target), time_s in zip(rows, ours_s, strict=True):
        yield Row(what, versus(time_s, theirs_s), theirs_s / time_s, at_least=target)


def rows(folder: Path) -> Iterator[Row]:
    for lines in (10_000, 100_000):
        yield from _compared(folder, lines)
