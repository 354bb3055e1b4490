"""A simulated pass-by that shares no code with the estimators.

It works in the time domain: each microphone hears the source and its image as they were at the
moment of emission, which gives a moving source its Doppler shift.
"""

from dataclasses import dataclass

import numpy as np

ARRAY = (0.02, 0.06, 0.10, 0.20, 0.35, 0.60, 0.99, 1.61)
RATE = 48_000
_OVERSAMPLING = 16
_LEAD = 0.25


@dataclass(frozen=True)
class Source:
    """White noise between two frequencies, or a tone. `strength` is the full rms at 1 m."""

    height: float
    lowest: float = 0
    highest: float = 20_000
    strength: float = 0.2
    tone: float | None = None


def scene(
    sources,
    *,
    seconds=0.2,
    speed=0.0,
    snr=25.0,
    seed=1,
    microphones=ARRAY,
    distance=7.5,
    sound_speed=344.0,
    reflection=1.0,
    rate=RATE,
    abreast=None,
):
    """Samples by microphone. The source is abreast of the array at `abreast` seconds.

    By default that is when the sound heard in the middle of the recording left it.
    """
    random = np.random.default_rng(seed)
    heard = np.arange(round(seconds * rate)) / rate
    abreast = seconds / 2 - distance / sound_speed if abreast is None else abreast
    samples = np.zeros((len(heard), len(microphones)))
    for source in sources:
        times, signal = _signal(source, seconds, rate, random)
        # A complex coefficient turns the phase of the analytic signal, for waves exp(-iwt).
        for height, sent in (
            (source.height, signal),
            (-source.height, signal * np.conj(reflection)),
        ):
            for channel, microphone in enumerate(microphones):
                across = distance**2 + (height - microphone) ** 2
                path = np.sqrt(across)
                for _ in range(8):
                    emitted = heard - path / sound_speed
                    along = speed * (emitted - abreast)
                    path = np.sqrt(across + along**2)
                convection = 1 + speed * along / (path * sound_speed)
                samples[:, channel] += np.interp(emitted, times, sent.real) / (path * convection**2)
    noise = samples[:, np.argmin(microphones)].std() * 10 ** (-snr / 20)
    return samples + noise * random.standard_normal(samples.shape)


def _signal(source, seconds, rate, random):
    count = round((seconds + _LEAD) * rate)
    times = np.arange(count * _OVERSAMPLING) / (rate * _OVERSAMPLING) - _LEAD
    if source.tone:
        return times, source.strength * np.sqrt(2) * np.exp(2j * np.pi * source.tone * times)
    spectrum = np.fft.rfft(source.strength * random.standard_normal(count))
    hertz = np.fft.rfftfreq(count, 1 / rate)
    spectrum[(hertz <= source.lowest) | (hertz > source.highest)] = 0
    return times, np.fft.ifft(spectrum, len(times)) * 2 * _OVERSAMPLING
