"""Pin a release: store what it shows to users, for the tests in this folder to hold later work to.

At the commit that is released, with its version set:

    make book
    .venv/bin/python tests/release/pin.py _build

This writes a folder named after the version, which the tests then find. Never write one again, or
edit it to make a test pass. The one exception is a result that was wrong: correct that entry, and
say why in the commit.
"""

import ast
import contextlib
import importlib
import inspect
import json
import pickle
import pkgutil
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import observe

import coarray_lib as ca
from coarray_lib import book, plots
from coarray_lib._cli import main

SCENE = "--array 0,1,4,6 --doas -50,-25,0,25,50 --snr 10 --snapshots 500"
COMMANDS = [
    f"analyze {SCENE}",
    f"analyze {SCENE} --trials 50",
    f"analyze {SCENE} --trials 50 --estimator ml --seed 4 --spacing 0.45",
    "estimate samples.npy --array 0,1,4,6",
    "estimate samples.npy --array 0,1,4,6 --sources 5 --estimator ml --conjugate",
    "estimate covariance.npy --array 0,1,4,6 --sources 5",
]


def public_names():
    """What each module without an underscore defines or exports, and the members of classes."""
    found = pkgutil.walk_packages(ca.__path__, "coarray_lib.")
    names = ["coarray_lib.__version__"]
    for path in ["coarray_lib", *(module.name for module in found if "._" not in module.name)]:
        module = importlib.import_module(path)
        defined = set(getattr(module, "__all__", ()))
        for node in ast.parse(inspect.getsource(module)).body:
            targets = getattr(node, "targets", [getattr(node, "target", node)])
            defined |= {getattr(x, "id", getattr(x, "name", "_")) for x in targets}
        for name in sorted(name for name in defined if name[0] != "_"):
            names.append(f"{path}.{name}")
            if inspect.isclass(value := getattr(module, name)):
                members = {*vars(value), *getattr(value, "__dataclass_fields__", ())}
                names += [f"{path}.{name}.{x}" for x in sorted(members) if x[0] != "_"]
    return names


def exports():
    lists = {f"{x.__name__}.__all__": x.__all__ for x in (ca, book, plots, ca.recordings)}
    return lists | {"coarray_lib.ESTIMATORS": ca.ESTIMATORS}


def objects():
    scene = observe.SCENES["shuffled"]
    np.save("samples.npy", ca.draw_snapshots(scene, 6))
    np.save("covariance.npy", scene.covariance)
    try:
        ca.crb(ca.Scene(scene.array, [np.pi / 2]), 10)
    except ca.IllConditionedError as error:
        refusal = error
    return {
        "array": ca.coprime(2, 3, spacing=0.4),
        "scene": scene,
        "simulation": ca.simulate(scene, 100, 3, "ml"),
        "fit": ca.fit_ml(scene.array, ca.draw_covariances(scene, 100, 1)[0], 2),
        "fits": ca.fit_ml(scene.array, ca.draw_covariances(scene, 100, 2), 2),
        "design": ca.design_array([scene], 4, 6),
        "error_terms": ca.error_terms(ca.Scene(ca.mra(3), [0.3])),
        "recording": ca.read_recording("samples.npy", scene.array),
        "recorded_covariance": ca.read_recording("covariance.npy", scene.array),
        "style": plots.styles([ca.mra(4)])[0],
        "verdict": book.judge(True, "Only for $K < M$."),
        "exception": refusal,
    }


def write_pickles(folder, names):
    folder.mkdir()
    contents = {}
    for name, value in objects().items():
        # An object that has been used also carries what it has cached.
        fresh = pickle.dumps(value)
        contents[name] = {"class": type(value).__name__, "attributes": observe.attributes(value)}
        (folder / f"{name}.pickle").write_bytes(pickle.dumps([fresh, pickle.dumps(value)]))
    (folder / "sweep.pickle").write_bytes(pickle.dumps(observe.small_sweep()))
    values = {name: pkgutil.resolve_name(name) for name in names if names[name] != "attribute"}
    callables = {name: pickle.dumps(value) for name, value in values.items()}
    (folder / "callables.pickle").write_bytes(pickle.dumps(callables))
    return contents


def write_book(path):
    def anonymous(member):
        member.uid = member.gid = member.mtime = 0
        member.uname = member.gname = ""
        return member

    assert main(["init", "book"]) == 0
    with tarfile.open(path, "w:xz") as archive:
        archive.add("book", filter=anonymous)


def pin(built):
    folder = Path(__file__).resolve().parent / ca.__version__
    folder.mkdir()

    def write(name, entries):
        lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")

    names = {name: observe.interface(name) for name in public_names()}
    write("names", names)
    write("exports", exports())
    write("options", observe.options())
    write("build", observe.build_outputs(built))
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        write("commands", {command: observe.command_json(command) for command in COMMANDS})
        # Before any sweep: once Dask is imported, exceptions are pickled with their tracebacks.
        write("pickles", write_pickles(folder / "pickles", names))
        write_book(folder / "book.tar.xz")
    write("seeds", {name: observe.plain(call()) for name, call in observe.seeded().items()})
    observe.small_sweep(folder / "cache")


if __name__ == "__main__":
    pin(Path(sys.argv[1]))
