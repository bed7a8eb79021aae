"""Runs a .dss script in OpenDSS and reads the circuit that it leaves.

A script is a program, and the engine can crash, hang, print and change directory. So it gets a process of its
own, which is this module run as a script, in a scratch folder.
"""

import cmath
import math
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

import msgspec

from ...errors import InputError
from ...extras import require
from .files import Script

_FAILURE = ("faultrate", "pctperm", "repair")
_CONTROL = ("switchedobj", "switchedterm", "normal")
_WINDINGS = ("kvs", "kvas", "taps", "%rs", "xht", "%noloadloss", "%imag")
_SHAPES = ("yearly", "daily")
# The properties to read, by class.
_PROPERTIES = {
    "line": (*_FAILURE, "length", "units", "switch", "linecode", "linetype", "phases", "normamps"),
    "transformer": (*_FAILURE, *_WINDINGS, "xhl", "xlt"),
    "autotrans": (*_FAILURE, *_WINDINGS, "xhx", "xxt"),
    "reactor": (*_FAILURE, "phases", "r", "x"),
    "capacitor": _FAILURE,
    "vsource": ("basekv", "pu"),
    "relay": (*_CONTROL, "shots", "phaseinst", "groundinst"),
    "recloser": (*_CONTROL, "shots", "phaseinst", "groundinst", "numfast"),
    "fuse": _CONTROL,
    "swtcontrol": (*_CONTROL, "state"),
    "energymeter": ("element", "int_rate", "int_duration"),
    "load": ("kw", "kvar", "numcust", "relweight", "status", "growth", "kwh", "kwhdays", "cfactor", *_SHAPES),
    "generator": ("kw", "status", *_SHAPES),
    "pvsystem": ("pmpp", "%pmpp", "kva", "irradiance", *_SHAPES),
    "storage": ("kwrated", "kva", "kwhrated", "%stored", "%reserve", "%effcharge", "%effdischarge"),
}
# The engine prints even a property that was never set, but its JSON holds only those that were.
_TELLING = re.compile(r'"(faultrate|pctperm|repair|cncables|tscables)":', re.IGNORECASE)
_NOT_FOUND = re.compile(r"not found|does not exist|(opening|reading|processing|open) .*file", re.IGNORECASE)
_QUOTES = ('""', "''", "()", "[]", "{}")
_WHOLE_MATRIX = 2


class Extras(NamedTuple):
    """Each element's `given` and `sequence`, which are slow to read on a large circuit."""

    given: bool
    impedances: bool


class Element(msgspec.Struct, array_like=True):
    """Names are in lower case, as OpenDSS ignores case, and buses are without their phases."""

    kind: str
    name: str
    enabled: bool
    buses: list[str]
    # Of each terminal.
    phases: list[frozenset[int]]
    # Of each terminal, the share of the phases that are open.
    open_shares: list[float]
    properties: dict[str, str]
    # Which of its failure data and cables the script sets.
    given: list[str]
    # Of a shunt, or of a line's unit of length: the positive sequence's resistance, reactance and µS.
    sequence: tuple[float, float, float] | None = None

    @property
    def id(self) -> str:
        return f"{self.kind}.{self.name}"

    @property
    def is_shunt(self) -> bool:
        return self.kind in ("reactor", "capacitor") and len(set(self.buses)) == 1

    def numbers(self, name: str) -> list[float]:
        """Of a property that is a list."""
        return list(map(float, re.findall(r"-?[\d.]+(?:e[-+]?\d+)?", self.properties[name])))

    def number(self, name: str) -> float:
        try:
            if abs(value := float(self.properties[name])) < 1e15:
                return value
        except ValueError:
            pass
        raise InputError(f"{self.id}: {name} must be a finite number, not '{self.properties[name]}'")


class LoadShape(msgspec.Struct):
    step_h: float
    is_in_kw: bool
    values: list[float | None]
    # Of each value, if the steps are uneven.
    hours: list[float | None] = []


class Circuit(msgspec.Struct):
    name: str = ""
    elements: list[Element] = []
    # The unit of each, and the failure data that the script sets on it.
    line_codes: dict[str, dict[str, str]] = {}
    shapes: dict[str, LoadShape] = {}
    coordinates: dict[str, tuple[float | None, float | None]] = {}
    load_multiplier: float = 1.0
    generator_multiplier: float = 1.0
    year: int = 0
    growth_percent: float = 0.0
    is_solved: bool = False
    # What OpenDSS said instead, if it refused the script.
    error: str = ""


def run_script(script: Script, time_limit_s: float, reads: Extras) -> Circuit:
    # Importing it takes a second, and only the other process needs it.
    if find_spec("opendssdirect") is None:
        require("opendssdirect", "opendss")
    deadline = time.monotonic() + time_limit_s
    with tempfile.TemporaryDirectory(prefix="gridrel-") as scratch:
        try:
            circuit = _run(script, script.path, Path(scratch), deadline, reads)
            if _NOT_FOUND.search(circuit.error):
                # Some commands look in the working folder, and some scripts spell names in another case.
                # In a copy both work, and the script's reports still stay out of the user's folder.
                copy = script.copy_into(Path(scratch, "copy"))
                circuit = _run(script, copy, copy.parent, deadline, reads)
                circuit.error = circuit.error.replace(str(Path(scratch, "copy")), "")
        except subprocess.TimeoutExpired:
            raise InputError(
                f"OpenDSS was still running it after {time_limit_s:g} s; take out long solutions, "
                "or raise --time-limit (time_limit_s)"
            ) from None
    if circuit.error:
        raise InputError(circuit.error)
    return circuit


def _run(script: Script, path: Path, folder: Path, deadline: float, reads: Extras) -> Circuit:
    answer = folder / ".gridrel-circuit.json"
    ended = subprocess.run(
        [sys.executable, "-P", "-m", __name__, path, answer, *map(str, reads)],
        cwd=folder,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        timeout=max(deadline - time.monotonic(), 1e-3),
        check=False,
    )
    circuit = Circuit()
    if ended.returncode or not answer.exists():
        last_words = ended.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        circuit.error = f"OpenDSS crashed on it (status {ended.returncode}) {last_words}".strip()
    else:
        circuit = msgspec.json.decode(answer.read_bytes(), type=Circuit)
    if re.search("crashed|violation", circuit.error, re.IGNORECASE) and (fuse := script.fuse_with_action()):
        circuit.error += (
            f". It cannot take `action` on a fuse, as on {fuse}: write state=[open open open] "
            "for action=open, and leave out action=close"
        )
    return circuit


def _elements(dss: Any, kind: str, tells_given: bool) -> Iterator[Element]:
    """By position, as finding each element and property by name is slow."""
    active, value = dss.CktElement, dss.Properties.Value
    dss.Circuit.SetActiveClass(kind)
    has_next = dss.ActiveClass.First()
    positions = {name.lower(): position for position, name in enumerate(active.AllPropertyNames(), 1)}
    while has_next:
        terminals = [bus.lower().split(".") for bus in active.BusNames()]
        buses = [bus for bus, *_ in terminals]
        phases = [_phases(nodes, active.NumPhases(), active.NumConductors()) for _, *nodes in terminals]
        open_shares = [_open_share(active, terminal) for terminal in range(1, len(buses) + 1)]
        properties = {name: value(positions[name]).lower() for name in _PROPERTIES.get(kind, ())}
        given = _given(dss) if tells_given and "faultrate" in properties else []
        name = dss.ActiveClass.Name().lower()
        yield Element(kind, name, active.Enabled(), buses, phases, open_shares, properties, given)
        has_next = dss.ActiveClass.Next()


def _given(dss: Any) -> list[str]:
    return [name.lower() for name in _TELLING.findall(dss.Element.ToJSON())]


def _phases(nodes: list[str], phases: int, conductors: int) -> frozenset[int]:
    """Conductors that `bus.1.2` does not name take their own number. Node 4 beside 1 to 3 is a neutral."""
    named = [int(node) if node.isdecimal() else 0 for node in nodes[:conductors]]
    live = {*named, *range(len(named) + 1, phases + 1)} - {0}
    return frozenset({node for node in live if node <= 3} or live)


def _open_share(active: Any, terminal: int) -> float:
    if not active.IsOpen(terminal, 0):
        return 0.0
    return fmean(active.IsOpen(terminal, phase + 1) for phase in range(active.NumPhases()))


def _add_sequences(dss: Any, elements: list[Element]) -> None:
    """The engine works them out only when it builds its matrix, which changes none of what was read."""

    def positive(matrix: list[float]) -> float:
        size = math.isqrt(len(matrix))
        own = float(sum(matrix[:: size + 1]))
        return (own - (float(sum(matrix)) - own) / max(size - 1, 1)) / size

    with suppress(dss.DSSException):
        dss.Solution.BuildYMatrix(_WHOLE_MATRIX, False)
        us_per_nf = 2 * math.pi * dss.Solution.Frequency() / 1000
        for index, line in enumerate((element for element in elements if element.kind == "line"), 1):
            dss.Lines.Idx(index)
            ohm, reactance_ohm, nf = map(
                positive, (dss.Lines.RMatrix(), dss.Lines.XMatrix(), dss.Lines.CMatrix())
            )
            line.sequence = (
                (ohm, reactance_ohm, nf * us_per_nf) if math.isfinite(ohm + reactance_ohm + nf) else None
            )
        for shunt in (element for element in elements if element.is_shunt and element.enabled):
            dss.Circuit.SetActiveElement(shunt.id)
            shunt.sequence = (0.0, 0.0, _balanced_us(dss.CktElement.NodeOrder(), dss.CktElement.YPrim()))


def _balanced_us(nodes: list[int], admittances: list[float]) -> float:
    """The susceptance that gives the same reactive power at a balanced voltage."""
    volts = [cmath.rect(3**-0.5, -node * math.tau / 3) if 1 <= node <= 3 else 0j for node in nodes]
    entries = map(complex, admittances[::2], admittances[1::2])
    power = sum(a.conjugate() * y * b for (a, b), y in zip(product(volts, volts), entries, strict=True))
    return 1e6 * power.imag if cmath.isfinite(power) else 0.0


def _read(dss: Any, reads: Extras) -> Circuit:
    circuit = Circuit(dss.Circuit.Name(), load_multiplier=dss.Solution.LoadMult())
    circuit.generator_multiplier, circuit.is_solved = dss.Solution.GenMult(), dss.Solution.Iterations() > 0
    circuit.year, circuit.growth_percent = dss.Solution.Year(), dss.Solution.PctGrowth()
    kinds = dict.fromkeys(name.partition(".")[0].lower() for name in dss.Circuit.AllElementNames())
    circuit.elements = [element for kind in kinds for element in _elements(dss, kind, reads.given)]
    for name in {element.properties.get("linecode") for element in circuit.elements} - {None, ""}:
        dss.LineCodes.Name(name)
        circuit.line_codes[str(name)] = {
            key: dss.Properties.Value(key).lower() for key in (*_given(dss), "units")
        }
    for name in sorted({e.properties.get(key, "") for e in circuit.elements for key in _SHAPES} - {""}):
        shape = dss.LoadShape
        shape.Name(name)
        values: list[float | None] = list(map(float, shape.PMult())) if shape.Npts() else []
        hours: list[float | None] = (
            [] if shape.HrInterval() or not values else list(map(float, shape.TimeArray()))
        )
        circuit.shapes[name] = LoadShape(shape.HrInterval(), shape.UseActual(), values, hours)
    for index in range(dss.Circuit.NumBuses()):
        dss.Circuit.SetActiveBusi(index)
        if dss.Bus.Coorddefined():
            circuit.coordinates[dss.Bus.Name().lower()] = (dss.Bus.X(), dss.Bus.Y())
    if reads.impedances:
        _add_sequences(dss, circuit.elements)
    return circuit


def _compile(path: str, reads: Extras) -> Circuit:
    # OpenDSSDirect.py loads pandas if it can, which doubles the time to start and is of no use here.
    sys.modules["pandas"] = None  # type: ignore[assignment]
    try:
        dss = require("opendssdirect", "opendss")
    except InputError as error:
        return Circuit(error=str(error))
    for allow in (
        dss.Basic.AllowDOScmd,
        dss.Basic.AllowEditor,
        dss.Basic.AllowForms,
    ):
        allow(False)
    dss.Basic.AllowChangeDir(Path(path).parent.samefile("."))
    quotes = next((pair for pair in _QUOTES if pair[1] not in path), None)
    if quotes is None or "\n" in path:
        return Circuit(error="OpenDSS cannot take a path with these characters; rename it")
    try:
        # Unlike `compile`, this leaves the scratch folder as the place for the script's reports.
        dss.Text.Command(f"redirect {quotes[0]}{path}{quotes[1]}")
        return _read(dss, reads) if dss.Basic.NumCircuits() else Circuit(error="defines no circuit")
    except dss.DSSException as error:
        return Circuit(error="OpenDSS says: " + " ".join(str(error).split()))
    except UnicodeError:
        return Circuit(error="has names or commands that are not UTF-8 text; save it as UTF-8")


if __name__ == "__main__":
    extras = Extras(*(word == "True" for word in sys.argv[3:]))
    Path(sys.argv[2]).write_bytes(msgspec.json.encode(_compile(sys.argv[1], extras)))
