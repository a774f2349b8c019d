"""Series without chaos, to test the verdict of `fit_map`. Each kind draws its settings from the generator."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import signal
from series_cases import SAMPLES, DelayedLogistic, Logistic

import cocycle as cc

Random = np.random.Generator
TIME = np.arange(SAMPLES)


def blur(clean: np.ndarray, random: Random) -> np.ndarray:
    """Add measurement noise of between 0.01 % and 10 %."""
    return clean + 10 ** random.uniform(-4, -1) * clean.std() * random.standard_normal(clean.shape)


def red(random: Random, least: float = 0.5) -> np.ndarray:
    memory = random.uniform(least, 0.99)
    return signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.standard_normal(SAMPLES))


def phase(random: Random) -> np.ndarray:
    return random.uniform(0.2, 2.8) * TIME + random.uniform(0, 2 * np.pi)


def driven(step: Callable[[float, float], float], shocks: np.ndarray) -> np.ndarray:
    values = np.zeros(len(shocks))
    for n in range(1, len(shocks)):
        values[n] = step(values[n - 1], shocks[n])
    return values


def states(system: cc.Map, start: tuple[float, ...]) -> np.ndarray:
    return cc.orbit(system, start, steps=SAMPLES, transient=20_000).states


def sawtooth(random: Random) -> np.ndarray:
    return np.cumsum(random.uniform(0.1, 0.4) + 0.01 * random.standard_normal(SAMPLES)) % 1


def kicked_cycle(random: Random) -> np.ndarray:
    r = random.uniform(3.1, 3.5)
    return blur(
        driven(lambda x, e: np.clip(r * x * (1 - x) + e, 0.01, 0.99), random.normal(0, 0.005, SAMPLES)),
        random,
    )


def wandering_phase(random: Random) -> np.ndarray:
    angle = phase(random) + np.cumsum(random.normal(0, 0.03, SAMPLES))
    return blur(np.exp(np.sin(angle)), random)


def pink(random: Random) -> np.ndarray:
    spectrum = np.fft.rfft(random.standard_normal(SAMPLES))
    return np.fft.irfft(spectrum / np.arange(1, len(spectrum) + 1) ** random.uniform(0.4, 1.2))


def resonant(random: Random) -> np.ndarray:
    poles = [1, -2 * 0.98 * np.cos(random.uniform(0.3, 2.5)), 0.98**2]
    return signal.lfilter([1], poles, random.standard_normal(SAMPLES))


def volatile(random: Random) -> np.ndarray:
    return driven(lambda x, e: e * np.sqrt(0.2 + 0.7 * x * x), random.standard_normal(SAMPLES))


def threshold(random: Random) -> np.ndarray:
    return driven(lambda x, e: (0.7 * x + 1 if x < 0 else -0.8 * x + 0.2) + e, random.normal(0, 0.2, SAMPLES))


def circle(random: Random) -> np.ndarray:
    turn, pull = random.uniform(0.5, 2.8), random.uniform(0.3, 0.9)
    return blur(np.cos(driven(lambda x, _: x + turn - pull * np.sin(x), TIME)), random)


def strange(random: Random) -> np.ndarray:
    """Return the strange attractor without chaos of Grebogi, Ott, Pelikan and Yorke (1984)."""
    forcing = random.uniform(2.4, 4) * np.cos(np.pi * (5**0.5 - 1) * TIME + random.uniform(0, 2 * np.pi))
    return blur(driven(lambda x, force: force * np.tanh(x or 1.0), forcing), random)


def spiky(length: int, random: Random) -> np.ndarray:
    return (random.random(length) < random.uniform(0.15, 0.5)) * random.exponential(5, length)


def outbreaks(length: int, random: Random) -> np.ndarray:
    return np.rint(20 * random.lognormal(0, random.uniform(1, 2), length))


def same_spectrum(recording: np.ndarray, random: Random) -> np.ndarray:
    spectrum = np.fft.rfft(recording - recording.mean())
    return np.fft.irfft(spectrum * np.exp(2j * np.pi * random.random(len(spectrum))), len(recording))


def same_values_too(recording: np.ndarray, random: Random) -> np.ndarray:
    """Return the iterated surrogate of Schreiber and Schmitz (1996), with the same values and spectrum."""
    amplitudes, values, made = (
        np.abs(np.fft.rfft(recording)),
        np.sort(recording),
        random.permutation(recording),
    )
    for _ in range(50):
        shaped = np.fft.irfft(amplitudes * np.exp(1j * np.angle(np.fft.rfft(made))), len(made))
        made = values[shaped.argsort().argsort()]
    return made


def shuffled_turns(recording: np.ndarray, random: Random) -> np.ndarray:
    troughs = signal.find_peaks(-recording, prominence=0.2 * recording.std())[0]
    turns = np.split(recording, troughs)[1:-1]
    return np.concatenate([turns[index] for index in random.permutation(len(turns))])


SURROGATES = {
    "same spectrum": same_spectrum,
    "same spectrum and values": same_values_too,
    "turns shuffled": shuffled_turns,
}

# The verdict's constants were chosen on these, with seeds below 100.
TUNED: dict[str, Callable[[Random], np.ndarray]] = {
    "white noise": lambda random: random.standard_normal(SAMPLES),
    "red noise": red,
    "log-normal red noise": lambda random: np.exp(red(random, 0.9)),
    "random walk": lambda random: np.cumsum(random.standard_normal(SAMPLES)),
    "exponential growth": lambda random: blur(np.exp(TIME * random.uniform(0.001, 0.01)), random),
    "logistic cycle": lambda random: blur(states(Logistic(random.uniform(3.1, 3.56)), (0.3,)), random),
    "kicked logistic cycle": kicked_cycle,
    "two tones, distorted": lambda random: blur(
        np.exp(np.sin(phase(random)) + 0.5 * np.sin(phase(random))), random
    ),
    "invariant circle": lambda random: blur(
        states(DelayedLogistic(random.uniform(2.02, 2.15)), (0.3, 0.3))[:, 0], random
    ),
    "jittered sawtooth": sawtooth,
    "wandering phase": wandering_phase,
    "strange, not chaotic": strange,
}

FRESH: dict[str, Callable[[Random], np.ndarray]] = {
    "uniform noise, two columns": lambda random: random.uniform(size=(SAMPLES, 2)),
    "power-law noise": pink,
    "resonant noise": resonant,
    "squared resonant noise": lambda random: resonant(random) ** 2,
    "skewed shot noise": lambda random: signal.lfilter([1], [1, -0.8], random.gamma(0.2, size=SAMPLES)),
    "volatility clusters": volatile,
    "threshold autoregression": threshold,
    "seasonal counts": lambda random: random.poisson(random.uniform(2, 50) * (1.1 + np.sin(phase(random)))),
    "heavy-tailed walk": lambda random: np.cumsum(random.standard_t(2, SAMPLES)),
    "trend and season": lambda random: blur((TIME / 700) ** 2 + np.sin(phase(random)), random),
    "chirp": lambda random: blur(np.sin(phase(random) * (1 + TIME / 8000)), random),
    "Hénon cycle": lambda random: blur(states(cc.Henon(random.uniform(0.5, 1.05)), (0.1, 0.1))[:, 0], random),
    "circle map": circle,
    "three tones, clipped": lambda random: blur(
        np.tanh(sum(np.sin(phase(random)) for _ in range(3))), random
    ),
    "modulated tone": lambda random: blur(np.sin(phase(random) + 1.5 * np.sin(phase(random))), random),
    "rainfall, 365 samples": functools.partial(spiky, 365),
    "rainfall, 50 samples": functools.partial(spiky, 50),
    "outbreaks, 120 samples": functools.partial(outbreaks, 120),
    "outbreaks, 40 samples": functools.partial(outbreaks, 40),
    "red noise, 40 samples": lambda random: red(random)[-40:],
}
