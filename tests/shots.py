"""Records whose discriminants are known. They are 100 s long, with P at 50 s."""

import numpy as np
from scipy import signal

P_S = 50.0


def times_s(rate_hz=40.0):
    """After P."""
    return np.arange(round(100 * rate_hz)) / rate_hz - P_S


def noise(rate_hz=40.0, sensors=1, seed=0):
    return np.random.default_rng([seed, 1]).standard_normal((sensors, len(times_s(rate_hz))))


def coda(rate_hz=40.0, sensors=1, seed=0, decay_s=8.0):
    """White scattered waves, other ones at each sensor, that start 50 dB above `noise`."""
    time_s = times_s(rate_hz)
    waves = np.random.default_rng([seed, 2]).standard_normal((sensors, len(time_s)))
    waves *= 300 * np.exp(-np.abs(time_s) / decay_s) * (time_s >= 0)
    return signal.sosfilt(signal.butter(6, 0.85, output="sos"), waves)


def fired(waves, rate_hz, delay_s, amplitudes):
    """Several shots, one every `delay_s`."""
    hz = np.fft.rfftfreq(waves.shape[-1], 1 / rate_hz)
    pattern = sum(size * np.exp(-2j * np.pi * hz * number * delay_s) for number, size in enumerate(amplitudes))
    return np.fft.irfft(np.fft.rfft(waves) * pattern, waves.shape[-1])


def tone(frequency_hz, amplitude, start_s, end_s, rate_hz=40.0):
    time_s = times_s(rate_hz)
    return amplitude * np.sin(2 * np.pi * frequency_hz * (time_s - start_s)) * ((time_s >= start_s) & (time_s < end_s))


def pulse(spectrum, rate_hz=40.0, at_s=2.0):
    """One whose amplitude spectrum is this function of frequency."""
    hz = np.fft.rfftfreq(len(times_s(rate_hz)), 1 / rate_hz)
    shape = np.concatenate([[0.0], spectrum(hz[1:])]) * np.exp(-((hz / (0.47 * rate_hz)) ** 40))
    return np.fft.irfft(shape * np.exp(-2j * np.pi * hz * (P_S + at_s))) * rate_hz
