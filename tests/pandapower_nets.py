"""pandapower's own networks, ready for switching."""

import warnings

import pandapower as pp
import pandapower.networks


def built_in(name):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)
        net = getattr(pp.networks, name)()
    net.trafo["tap_dependency_table"] = False
    return net


def switched_case33bw():
    """It has no switches: here every line gets one at each end, and its five spare lines are ties."""
    net = built_in("case33bw")
    for index, line in net.line.iterrows():
        for bus in (line.from_bus, line.to_bus):
            kind = "CB" if bus == net.ext_grid.bus[0] else "LBS"
            pp.create_switch(net, bus, index, "l", closed=line.in_service or bus == line.from_bus, type=kind)
    net.line["in_service"] = True
    return net


def by_id(table, name):
    """Each row's index, by the id that it is imported with."""
    is_named = table.name.notna().all() and table.name.is_unique
    return {str(own) if is_named else f"{name} {index}": index for index, own in table.name.items()}
