"""The papers' networks, and synthetic ones, bundled."""

from pathlib import Path

from ..bridge import nearest
from ..errors import InputError
from ..format import Network
from ..io.feeder import load

EXAMPLES = {
    "conti": "Conti et al. 2016: 35 nodes, remote and manual switches, the paper's island adequacies",
    "conti-manual": "the same with manual sectionalizers only",
    "conti-markov": "the same with synthetic traces and a Markov island at every switch",
    "atwa": "Atwa and El-Saadany 2009: two segments, a diesel and wind",
    "billinton-1": "Billinton and Allan's four load points, with one breaker",
    "billinton-2": "the same with fused laterals",
    "billinton-3": "the same with fuses and sectionalizers",
    "lauzon": "Lauzon 2023: a microgrid with sun, a battery and shedding, on synthetic traces",
    "overhead": "synthetic: two rural feeders with temporary faults, devices that fail, and costs",
    "town": "synthetic: two substations whose ties cannot carry everything",
    "coast": "synthetic: three microgrids, with random repair, lasting weather and units that fail",
}


def example(name: str) -> Network:
    """A bundled network; `gridrel-rs example` lists them."""
    if name not in EXAMPLES:
        raise InputError(
            f"there is no example '{name}'; did you mean '{nearest(name, EXAMPLES)}'? "
            f"There are: {', '.join(EXAMPLES)}"
        )
    if name == "conti-markov":
        from .conti_markov import with_traces

        return with_traces(example("conti"))
    return load(Path(__file__).with_name(f"{name}.json"))
