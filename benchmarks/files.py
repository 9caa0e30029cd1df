"""Time and memory of reading long files, each in a process of its own. Takes about five minutes.

python benchmarks/files.py [--against FOLDER] [--only WORD]

FOLDER holds another version of coarray_lib, to which the CPU times are then compared. Each file is
written to the temporary folder, which needs 700 MB, and removed again. Needs Linux.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import h5py
import numpy as np
import soundfile

SAMPLES = 10**7  # of four sensors: 640 MB as complex128
TEXT_BYTES = 39 * 10**6
CHUNK = np.random.default_rng(0).standard_normal((10**5, 8)) / 8

# VmHWM starts anew with the program, whereas ru_maxrss inherits the peak of this process.
READ = """
import json, re, sys, time
import coarray_lib as ca
array, read = ca.LinearArray([0, 1, 4, 6]), ca.read_recording
start = time.process_time()
read(sys.argv[1], array, **json.loads(sys.argv[2]))
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())
print(time.process_time() - start, int(peak[1]) * 1024 / 1e6)
"""


def chunks():
    return [CHUNK.view(complex)] * (SAMPLES // len(CHUNK))


def npy(shape):
    def write(path):
        with path.open("wb") as file:
            header = {"descr": "<c16", "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(file, header)
            for k, chunk in enumerate(chunks()):
                np.roll(chunk, k).tofile(file)

    return write


def raw(path):
    with path.with_suffix(".sigmf-data").open("wb") as file:
        file.writelines(chunks())
    fields = {"core:datatype": "cf64_le", "core:num_channels": 4, "core:version": "1.2.0"}
    metadata = {"global": fields, "captures": [], "annotations": []}
    path.with_suffix(".sigmf-meta").write_text(json.dumps(metadata))


def hdf5(path):
    with h5py.File(path, "w") as file:
        data = file.create_dataset("y", (SAMPLES, 4), complex, chunks=True)
        for k, chunk in enumerate(chunks()):
            data[k * len(chunk) : (k + 1) * len(chunk)] = chunk


def sound(path):
    with soundfile.SoundFile(path, "w", 48000, 8, "PCM_16") as file:
        for chunk in chunks():
            file.write(chunk.view(float))


def text(values, cell, header=""):
    def write(path):
        lines = "".join(",".join(map(cell.format, row)) + "\n" for row in values[:1000])
        path.write_text(header + lines * (TEXT_BYTES // len(lines)))

    return write


def text_in_rows(path):
    rows = [",".join(map(str, row)) for row in CHUNK[:1000].view(complex).T]
    path.write_text("".join(",".join([row] * (TEXT_BYTES // 4 // len(row))) + "\n" for row in rows))


IQ, NAMES = {"iq": "interleaved"}, "I0,Q0,I1,Q1,I2,Q2,I3,Q3\n"
CASES = {
    "npy, sensors in rows": ("y.npy", npy((4, SAMPLES)), {}),
    "npy, sensors in columns": ("y.npy", npy((SAMPLES, 4)), {}),
    "npy, three axes": ("y.npy", npy((10**4, 4, SAMPLES // 10**4)), {"sensor_axis": 1}),
    "HDF5": ("y.h5", hdf5, {}),
    "SigMF": ("y.sigmf-data", raw, {}),
    "WAV": ("y.wav", sound, IQ),
    "FLAC": ("y.flac", sound, IQ),
    "CSV, I and Q": ("y.csv", text(CHUNK, "{:.6f}", NAMES), {}),
    "CSV, integers": ("y.csv", text(CHUNK * 8000, "{:.0f}", NAMES), {}),
    "CSV, complex": ("y.csv", text(CHUNK.view(complex), "{}"), {}),
    "CSV, sensors in rows": ("y.csv", text_in_rows, {}),
}


def measure(library, path, options):
    """CPU seconds and the peak of resident megabytes, or None if the file is refused."""
    settings = {"PYTHONPATH": str(library), "OPENBLAS_NUM_THREADS": "1", "TQDM_DISABLE": "1"}
    command = [sys.executable, "-c", READ, path, json.dumps(options)]
    done = subprocess.run(command, cwd=library, env=os.environ | settings, capture_output=True)
    return None if done.returncode else [*map(float, done.stdout.split())]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=lambda folder: Path(folder).resolve())
    parser.add_argument("--only", default="")
    arguments = parser.parse_args()
    for name, (file, write, options) in CASES.items():
        if arguments.only not in name:
            continue
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder, file))
            if not (ours := measure(Path(__file__).resolve().parents[1], path, options)):
                sys.exit(f"{name} could not be read")
            megabytes = path.stat().st_size / 1e6
            line = f"{name:24} {megabytes:4.0f} MB: {ours[0]:5.2f} s, {ours[1]:4.0f} MB"
            if arguments.against and (other := measure(arguments.against, path, options)):
                line += f"; against {other[0]:.1f} s, {other[1]:.0f} MB: {other[0] / ours[0]:.1f}×"
        print(line, flush=True)


if __name__ == "__main__":
    main()
