"""The microgrid chain on the full year of Lauzon's scenario 4."""

import random
from collections.abc import Iterator
from pathlib import Path

import gridrel_rs as gr
import microgrid_numpy
import numpy as np
import random_networks
from gridrel_rs import _core
from harness import CASES, Row, afresh, seconds, side_by_side, typical, versus

NETWORK = gr.load(CASES / "lauzon-4" / "feeder.json")


def own_indices(result: gr.Result) -> np.ndarray:
    own = result.islands[0].microgrid
    return np.array([own.saifi, own.saidi_h, own.ens_kwh])


def _baselines(study: gr.Study) -> Iterator[Row]:
    model, result = microgrid_numpy.Model(NETWORK), study.assess()
    levels, found = result.islands[0].microgrid.battery_levels, []
    dense_s = seconds(lambda: found.append(microgrid_numpy.dense_chain(model, levels)))
    fixed = gr.Study(NETWORK)
    fixed.update("islands", "pcc", battery_levels=levels)
    chain_s = typical(afresh(fixed))
    np.testing.assert_allclose(found[0], own_indices(fixed.assess()), rtol=1e-4)
    yield Row(
        f"Chain against dense NumPy matrices, both at {levels} levels",
        versus(chain_s, dense_s),
        dense_s / chain_s,
        at_least=200,
    )
    chain_s, numpy_s = side_by_side(
        afresh(study), lambda: found.append(microgrid_numpy.simulate(model, 2_000_000)), rounds=15
    )
    np.testing.assert_allclose(found[-1], own_indices(result), rtol=6e-3)
    yield Row(
        "Chain against a NumPy simulation of 2,000,000 events",
        versus(chain_s, numpy_s),
        numpy_s / chain_s,
        at_least=50,
    )
    chain_s, own_s = side_by_side(afresh(study), lambda: study.simulate(relative_error=0.001), rounds=9)
    yield Row("Chain against our `simulate` to 0.1%", versus(chain_s, own_s), own_s / chain_s, at_least=5)
    (rough := gr.Study(NETWORK)).update("settings", accuracy=0.01)
    rough_s, own_s = side_by_side(afresh(rough), lambda: study.simulate(relative_error=0.01), rounds=25)
    yield Row(
        "An `accuracy` of 1% against `simulate` to 1%", versus(rough_s, own_s), own_s / rough_s, at_least=1
    )


def _hardware(study: gr.Study) -> Iterator[Row]:
    both_s = typical(afresh(study))
    gr.set_threads(1)
    single_s = typical(afresh(study))
    _core.set_simd(False)
    scalar_s = typical(afresh(study), rounds=5)
    _core.set_simd(True)
    gr.set_threads(None)
    yield Row("Gain from vector instructions", versus(single_s, scalar_s), scalar_s / single_s)
    yield Row("Gain from the other cores", versus(both_s, single_s), single_s / both_s)
    levels = study.assess().islands[0].microgrid.battery_levels
    for count in (levels, 449):
        kernel, peak = np.median([_core.kernel_rates(count) for _ in range(9)], axis=0)
        measured = f"{kernel / 1e9:.1f} against {peak / 1e9:.1f} G multiply-adds/s"
        yield Row(
            f"Convolution kernel at {count} levels, share of one core's peak",
            measured,
            100 * kernel / peak,
            "%",
        )


def _accuracy() -> Iterator[Row]:
    def errors(data: gr.Network | dict, levels: int = 4097) -> tuple[float, float]:
        """The true one and the reported one, in percent."""
        automatic = (study := gr.Study(data)).assess()
        study.update("islands", "pcc", battery_levels=levels)
        finest = own_indices(study.assess())
        true = np.max(abs(own_indices(automatic) - finest) / np.maximum(finest, 1e-7))
        return 100 * true, 100 * automatic.islands[0].microgrid.error

    yield Row("Automatic levels against 4,097: error on scenario 4", "", errors(NETWORK)[0], "%", at_most=0.3)
    true, _ = np.transpose([errors(random_networks.microgrid(random.Random(seed))) for seed in range(100)])
    measured = f"median {np.median(true):.3f}%; {np.sum(true <= 0.3)} within 0.3%"
    yield Row(
        "The same on 100 random microgrids with short profiles: worst", measured, true.max(), "%", at_most=0.3
    )
    long = [random_networks.microgrid(random.Random(seed), period=8760) for seed in range(200, 260)]
    for data in long:
        data["generators"] = [unit | {"forced_outage_rate": 0} for unit in data["generators"]]
    true, reported = np.transpose([errors(data, 1537) for data in long])
    measured = f"within the reported error in {np.sum(true <= reported)}; median {np.median(true):.3f}%"
    what = "60 with year-long profiles, against 1,537 levels: the worst that reports 0.3% or less"
    yield Row(what, measured, true[reported <= 0.3].max(), "%", at_most=0.3)


def rows(_: Path) -> Iterator[Row]:
    study = gr.Study(NETWORK)
    yield from _baselines(study)
    yield from _hardware(study)
    yield from _accuracy()
