"""Times another sound level meter on a recording: `python audio_peers.py NAME FILE`.

This runs in the peers' own environment. It prints the processor seconds that each second of sound
took, and the LAeq and 1 kHz level of the last second.
"""

import json
import sys
import time

import numpy as np
import soundfile


def phonometry(samples, rate, *, streaming):
    """Its streaming bank cannot decimate, and its decimating bank starts each block afresh."""
    from phonometry import OctaveFilterBank, TimeWeighting, WeightingFilter

    a, c = (WeightingFilter(rate, curve, stateful=True) for curve in "AC")
    detectors = [TimeWeighting(rate, mode) for mode in ("fast", "slow")]
    bank = OctaveFilterBank(
        rate, 3, limits=[20, 20000], stateful=streaming, resample=not streaming, dbfs=True
    )
    for block in samples.reshape(-1, rate):
        weighted = [a.filter(block), c.filter(block), block]
        squares = [np.mean(each**2) for each in weighted] + [np.abs(weighted[1]).max() ** 2]
        for detector in detectors:
            envelope = detector.process(weighted[0])
            squares += [envelope[-1], envelope.max()]
        bands, centres = bank.filter(block, detrend=False)
        yield 10 * np.log10(squares)[0], bands[np.abs(np.array(centres) - 1000).argmin()]


def soundlevelmeter(path, rate):
    """It has no LCpeak, so it is spared that."""
    from slm.assembly import assemble_engine, parse_metric
    from slm.io.file_controller import FileController

    names = "LAeq_dt LCeq_dt LZeq_dt LAF LAS LAFmax_dt LASmax_dt LZeq_dt:bands:1/3:20-20000"
    controller = FileController(path, blocksize=rate)
    controller.set_sensitivity(1 / 20e-6, "V")
    engine, columns = assemble_engine([parse_metric(n) for n in names.split()], controller, dt=1)
    while True:
        engine.run(duration=1)
        levels = [column.plugin.read_db(column.meter_name) for column in columns]
        yield levels[0][0], levels[-1][17]


def main(name, path):
    samples, rate = soundfile.read(path)
    meter = {
        "phonometry, streaming": phonometry(samples, rate, streaming=True),
        "phonometry, decimating": phonometry(samples, rate, streaming=False),
        "soundlevelmeter": soundlevelmeter(path, rate),
    }[name]
    costs = []
    for _ in range(len(samples) // rate):
        started = time.process_time()
        levels = next(meter)
        costs.append(time.process_time() - started)
    print(json.dumps({"costs": costs, "levels": [float(each) for each in levels]}))


if __name__ == "__main__":
    main(*sys.argv[1:])
