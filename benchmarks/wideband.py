"""Compare fit_wideband with SRP-PHAT in a measured office and in simulated rooms.

    python benchmarks/wideband.py FOLDER

FOLDER holds office_responses.npz and, if you have it, kinect/. This needs pyroomacoustics and the
program espeak-ng. chapters/manual_sound.md gives the method, the credit and where to get the data.
"""

import argparse
import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import pyroomacoustics as pra
from scipy.io import wavfile
from scipy.signal import fftconvolve, resample_poly

import coarray_lib as ca

RATE, SECONDS, SNR_DB = 16_000, 8, 30
MICROPHONES = {
    "office, development": ([0, 1, 4, 6], [1, 2, 5, 7]),
    "office, held out": ([0, 2, 5, 6], [1, 3, 6, 7], [0, 1, 3, 7], [0, 4, 6, 7]),
}
LOUDSPEAKERS = ([7], [3], [2], [6, 7, 8], [3, 4, 5], [0, 1, 2], [0, 6, 7, 8, 2], [0, 3, 4, 5, 2])
LINES_M = ([0, 0.03, 0.12, 0.18], [0, 0.04, 0.16, 0.24], [0, 0.05, 0.07, 0.21])
KINECT_M = [-0.113, 0.036, 0.076, 0.113]
LOST_DEG = 10
SPEECH = {
    "en-us": "The harbour was quiet that morning, and six small boats lay waiting for the tide. "
    "Nobody spoke of the storm, though each of us had seen the sky.",
    "en+f3": "Please bring the blue folder upstairs, since the visitors wish to see last season's "
    "figures. After lunch we shall discuss the new schedule.",
    "en-gb-scotland+m3": "She buys fresh bread at the corner, just past the station. It costs less "
    "on Thursdays, so the queue is long, and starts before seven.",
    "en-us+f2": "A thin frost covered the fields as the first train passed. Most passengers slept, "
    "but one child counted every sheep and horse in sight.",
    "en+m7": "His answer to every question was a longer question, whether it concerned shelves, "
    "suits or speeches. We soon learned to ask his sister.",
}

Scene = tuple[str, np.ndarray, np.ndarray, np.ndarray]  # place, positions, degrees, responses


def speech() -> np.ndarray:
    voices = []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "voice.wav")
        for voice, text in SPEECH.items():
            subprocess.run(["espeak-ng", "-v", voice, "-w", file, text], check=True)
            rate, samples = wavfile.read(file)
            voices.append(np.resize(resample_poly(samples / 1.0, RATE, rate), RATE * SECONDS))
    return voices / np.std(voices, axis=1, keepdims=True)


def office(file: Path) -> Iterator[Scene]:
    data = np.load(file)
    distance, along = data["sources_m"].T
    for place, choices in MICROPHONES.items():
        for microphones in choices:
            x = data["microphones_m"][microphones]
            doas = np.rad2deg(np.arctan2(along - (x[0] + x[-1]) / 2, distance))
            for sources in LOUDSPEAKERS:
                yield place, x, doas[sources], data["responses"][sources][:, microphones]


def rooms(count: int, rng: np.random.Generator) -> Iterator[Scene]:
    for index in range(count):
        size, x = rng.uniform([5, 5, 2.6], [8, 7, 3.2]), np.array(LINES_M[index % len(LINES_M)])
        absorption, order = pra.inverse_sabine(rng.uniform(0.2, 0.5), size)
        room = pra.ShoeBox(size, RATE, materials=pra.Material(absorption), max_order=min(order, 17))
        middle, doas = np.array([size[0] / 2 + rng.uniform(-0.5, 0.5), 1.5, 1.3]), np.zeros(5)
        while np.diff(np.sort(doas)).min() < 15:
            doas = rng.uniform(-60, 60, 5)
        for doa in np.deg2rad(doas):
            room.add_source(
                middle + rng.uniform(0.7, 1.5) * np.array([np.sin(doa), np.cos(doa), 0])
            )
        misplaced = x - x[-1] / 2 + rng.normal(0, 0.001, len(x))
        room.add_microphone_array(middle[:, None] + np.outer([1, 0, 0], misplaced))
        room.compute_rir()
        responses = np.array([[np.pad(h, (0, 6000))[:6000] for h in row] for row in room.rir])
        for sources in (1, 3, 5):
            yield "simulated rooms", x, doas[:sources], responses.swapaxes(0, 1)[:sources]


def srp_phat(y: np.ndarray, x: np.ndarray, sources: int) -> np.ndarray:
    frames = pra.transform.stft.analysis(y.T, 512, 256, win=pra.hann(512)).T
    grid = np.deg2rad(np.linspace(0, 180, 361))
    srp = pra.doa.SRP(np.array([x - x.mean(), 0 * x]), RATE, 512, num_src=sources, azimuth=grid)
    srp.locate_sources(frames, freq_range=[1500, 7500])
    return np.sort(90 - np.rad2deg(srp.azimuth_recon))


def errors(found: np.ndarray, doas: np.ndarray) -> np.ndarray:
    """In ascending order, or where too few were found, from each source to the nearest."""
    if len(found) == len(doas):
        return found - np.sort(doas)
    return np.abs(np.subtract.outer(doas, found)).min(axis=1)


def compare(scene: Scene, signals: np.ndarray, rng: np.random.Generator) -> dict[str, object]:
    place, x, doas, responses = scene
    y = fftconvolve(responses, signals[: len(doas), None], axes=2).sum(axis=0)[:, : RATE * SECONDS]
    y += 10 ** (-SNR_DB / 20) * y.std() * rng.standard_normal(y.shape)
    fit = ca.fit_wideband(y, x, RATE, len(doas), speed="air")
    row = {"place": place, "sources": len(doas), "scenes": 1}
    for name, found in (("ours", np.rad2deg(fit.doas)), ("srp", srp_phat(y, x, len(doas)))):
        error = errors(found, doas)
        row |= {name: np.sqrt(np.mean(error**2)), f"{name}_lost": np.abs(error).max() > LOST_DEG}
    row["lost_unwarned"] = row["ours_lost"] and not fit.doubts
    return row | {"counted": len(ca.fit_wideband(y, x, RATE, speed="air").doas) == len(doas)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--rooms", type=int, default=9, help="how many to simulate (default: 9)")
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    if not (file := arguments.folder / "office_responses.npz").is_file():
        parser.error(f"{file} is missing")
    if not shutil.which("espeak-ng"):
        parser.error("the program espeak-ng is missing")
    warnings.simplefilter("ignore", UserWarning)
    rng, voices, rows = np.random.default_rng(arguments.seed), speech(), []
    for scene in [*office(file), *rooms(arguments.rooms, rng)]:
        sounds = {"noise": rng.standard_normal(voices.shape), "speech": rng.permutation(voices)}
        rows += [compare(scene, s, rng) | {"sound": sound} for sound, s in sounds.items()]
    groups = pd.DataFrame(rows).groupby(["place", "sources", "sound"])
    table = groups.sum().assign(ours=groups.ours.mean(), srp=groups.srp.mean())
    print("Mean RMSE in degrees, and numbers of scenes", table.round(2).to_string(), sep="\n")

    minute, start = np.tile(voices[0], (4, 8))[:, : 60 * RATE], time.process_time()
    ca.fit_wideband(minute + rng.standard_normal(minute.shape), LINES_M[0], RATE, speed="air")
    print(f"\nA minute of four channels takes {time.process_time() - start:.1f} s")
    if files := sorted(arguments.folder.glob("kinect/*.wav")):
        sound = ca.read_recording(files, KINECT_M)
        fit = ca.fit_wideband(sound.blocks(), KINECT_M, sound.rate, speed="air")
        print("Kinect:", np.rad2deg(fit.doas).round(1), *fit.doubts)


if __name__ == "__main__":
    main()
