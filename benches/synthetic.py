"""Seeded synthetic networks."""

import random

from gridrel_rs.format import Branch, Load, Network, Source, Switch


def feeders(
    count: int, length: int, *, straight: float = 0.85, switched: float = 0.1, ties: int = 0
) -> Network:
    """`count` feeders of `length` branches on one bus, with a load at every node.

    A branch continues the one before with chance `straight`, and has a switch with chance `switched`.
    Each feeder has `ties` ties to the next one, or to itself if it is alone. They join random nodes,
    but for the first one between two feeders, which joins their last nodes.
    """
    rng, tie_rng = random.Random(1), random.Random(2)
    network = Network(name="Synthetic feeders", sources=[Source("bus", failure_rate=0.02, repair_h=3.0)])
    for feeder in range(count):
        for index in range(length):
            name, goes_on = f"{feeder}.{index}", rng.random() < straight
            parent = f"n{feeder}.{index - 1 if goes_on else rng.randrange(index)}" if index else "bus"
            rate, repair_h = round(rng.uniform(0.001, 0.02), 4), round(rng.uniform(2, 8), 1)
            network.branches.append(
                Branch(f"b{name}", parent, f"n{name}", failure_rate=rate, repair_h=repair_h)
            )
            network.loads.append(
                Load(f"L{name}", f"n{name}", rng.randint(1, 40), round(rng.uniform(5, 90), 1))
            )
            if not index:
                network.switches.append(Switch(f"s{name}", f"b{name}", "breaker"))
            elif rng.random() < switched:
                kind = "sectionalizer" if goes_on else "fuse"
                network.switches.append(
                    Switch(f"s{name}", f"b{name}", kind, remote=goes_on and rng.random() < 0.3)
                )
        for tie in range(ties):
            name = f"t{feeder}.{tie}"
            one, other = [length - 1] * 2 if count > 1 and not tie else tie_rng.sample(range(length), 2)
            network.branches.append(Branch(name, f"n{feeder}.{one}", f"n{(feeder + 1) % count}.{other}"))
            network.switches.append(Switch(name, name, "sectionalizer", open=True))
    return network
