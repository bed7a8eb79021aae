"""What the importers make of electrical data, and when they have transfers checked."""

import math

import gridrel_rs as gr
import opendssdirect as dss
import pandapower as pp
import pytest
from pandapower_nets import built_in
from support import OUTSIDE, needs_outside_data

BALANCED = """
clear
new circuit.town basekv=69 pu=1.02 mvasc3=1e9 mvasc1=1e9
new transformer.main windings=3 buses=[sourcebus bar aux] kvs=[69 12.47 4.16] kvas=[9000 9000 3000]
~ xhl=7 xht=9 xlt=4 %rs=[0.3 0.3 0.5] taps=[1 1.025 1] %noloadloss=0.1
new wiredata.w rac=0.306 runits=mi gmrac=0.0244 gmrunits=ft diam=0.721 radunits=in normamps=530
new linegeometry.g nconds=3 nphases=3
~ cond=1 wire=w x=-2 h=28 units=ft cond=2 wire=w x=2 h=28 cond=3 wire=w x=0 h=31.46
new linecode.cable r1=0.3 x1=0.12 r0=1 x0=0.5 c1=250 c0=250 units=km normamps=260
new linecode.single nphases=1 r1=0.6 x1=0.5 r0=0.6 x0=0.5 units=km normamps=100
new line.air bus1=bar bus2=a geometry=g length=2 units=mi
new line.cable bus1=a bus2=b linecode=cable length=1.5 units=km
new transformer.r1 phases=1 buses=[b.1 c.1] kvs=[7.2 7.2] kvas=[1500 1500] xhl=1 taps=[1 1.03]
new transformer.r2 like=r1 buses=[b.2 c.2]
new transformer.r3 like=r1 buses=[b.3 c.3]
new reactor.choke bus1=c bus2=d r=0.1 x=0.8
new capacitor.bank bus1=d kvar=600 kv=12.47
new load.a bus1=a kv=12.47 kw=2000 pf=0.9 vminpu=0.7
new load.d bus1=d kv=12.47 kw=1500 kvar=800 vminpu=0.7 vmaxpu=1.2
new load.aux bus1=aux kv=4.16 kw=900 kvar=300 vminpu=0.7
""" + "".join(
    f"new line.l{n} phases=1 bus1=a.{n} bus2=e{n}.{n} linecode=single length=4 units=km\n"
    f"new load.e{n} phases=1 bus1=e{n}.{n} kv=7.2 kw=150 kvar=50 vminpu=0.7\n"
    for n in (1, 2, 3)
)


def said(imported, words):
    return any(words in line for line in imported.assumed)


def test_a_balanced_circuit_has_opendss_own_voltages(write):
    imported = gr.from_opendss(write(BALANCED, "town.dss"))
    assert imported.network.settings.transfers == "checked" and said(imported, "Transfers are checked")
    dss.Text.Commands(BALANCED + "set voltagebases=[69 12.47 4.16] tolerance=1e-8\ncalcvoltagebases\nsolve")
    flow = gr.Study(imported.network).power_flow()
    for node in (node for node in flow.nodes if "star" not in node.id):
        dss.Circuit.SetActiveBus(node.id)
        assert node.voltage_pu == pytest.approx(dss.Bus.puVmagAngle()[0], abs=2e-4), node.id
    loadings = {branch.id: branch.loading for branch in flow.branches}
    for name, rating_a in (("line.air", 530), ("line.l1", 100)):
        dss.Circuit.SetActiveElement(name)
        assert loadings[name] == pytest.approx(dss.CktElement.CurrentsMagAng()[0] / rating_a, rel=2e-3)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("load.e1.kw=900", "too unbalanced"),
        ("load.d.kw=900000", "has no solution"),
        ("transformer.main.taps=[1 3 1]", "cannot be used"),
        ("".join(f"new line.x{n} bus1=a bus2=x{n}\n" for n in range(6)), "default impedance"),
    ],
)
def test_data_that_cannot_bear_a_check_leaves_transfers_simple(write, more, words):
    imported = gr.from_opendss(write(BALANCED + more, "town.dss"))
    assert imported.network.settings.transfers is None
    assert any("are not checked" in line and words in line for line in imported.network.assumptions)


@pytest.mark.parametrize(
    ("more", "kvar"),
    [
        ("open capacitor.bank 1", 0),
        ("capacitor.bank.kv=13.8", 600 * (12.47 / 13.8) ** 2),
        ("new capacitor.more bus1=d cuf=10", 600 + 2 * math.pi * 60 * 10 * 12.47**2 / 1000),
        ("new capacitor.more bus1=d.1.2 phases=1 conn=delta kv=12.47 kvar=100", 700),
        ("new reactor.coil bus1=d kv=12.47 kvar=250", 350),
    ],
)
def test_shunts_give_what_they_do_at_the_nominal_voltage(write, more, kvar):
    [node] = gr.from_opendss(write(BALANCED + more, "town.dss")).network.nodes
    # The regulators' windings of 7.2 kV set the nominal voltage.
    assert (node.id, node.capacitor_kvar) == ("d", pytest.approx(kvar * 3 * (7.2 / 12.47) ** 2, abs=0.01))


def test_unlike_taps_side_by_side_and_bus_switches_are_no_less_loaded_than_in_pandapower():
    net = pp.create_empty_network()
    high, low, far = (pp.create_bus(net, kv) for kv in (110, 20, 20))
    pp.create_ext_grid(net, high)
    for tap in (-2, 2):
        pp.create_transformer(net, high, low, "25 MVA 110/20 kV", tap_pos=tap)
    pp.create_switch(net, low, far, "b", z_ohm=0.5, in_ka=1.0)
    pp.create_load(net, far, 30, 10)
    pp.runpp(net, numba=False)
    imported = gr.from_pandapower(net)
    flow = gr.Study(imported.network).power_flow()
    assert [node.voltage_pu for node in flow.nodes] == pytest.approx(list(net.res_bus.vm_pu), abs=1e-3)
    both, switch = (100 * branch.loading for branch in flow.branches)
    assert 1 <= both / net.res_trafo.loading_percent.max() < 1.25 and said(imported, "circulating")
    assert switch == pytest.approx(net.res_switch.loading_percent[0], rel=2e-3)


def test_opendss_default_rating_is_a_placeholder(write):
    imported = gr.from_opendss(write(BALANCED.replace("normamps=260", ""), "town.dss"))
    ratings = {branch.id: branch.rating_a for branch in imported.network.branches}
    assert (ratings["line.cable"], ratings["line.air"]) == (None, 530) and said(
        imported, "400 A is a placeholder"
    )


def test_pandapowers_placeholders_are_named():
    net = built_in("case33bw")
    imported = gr.from_pandapower(net)
    assert said(imported, "placeholders") and not any(b.rating_a for b in imported.network.branches)
    net.line["max_i_ka"] = 1.0
    assert said(gr.from_pandapower(net), "all rated 1000 A")


def test_the_assumptions_have_the_last_word():
    imported = gr.from_pandapower(built_in("case33bw"), assumptions={"settings": {"transfers": "simple"}})
    assert imported.network.settings.transfers == "simple" and imported.network.branches[0].r_ohm == 0.0922
    assert not said(imported, "Transfers are")


@pytest.mark.parametrize(("column", "value"), [("r_ohm_per_km", -1.0), ("x_ohm_per_km", None)])
def test_bad_electrical_data_does_not_stop_an_import(column, value):
    net = built_in("case33bw")
    net.line.loc[3, column] = value
    imported = gr.from_pandapower(net)
    assert said(imported, "cannot be used") and not any(b.r_ohm for b in imported.network.branches)


@needs_outside_data
def test_the_ieee_123_node_feeder_is_too_unbalanced():
    imported = gr.from_opendss(OUTSIDE / "opendss" / "IEEE123Master.dss")
    assert imported.network.settings.transfers is None and said(
        imported, "20% more load than the mean, and 46%"
    )
