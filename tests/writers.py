"""Files of variables. A dict is a struct, a list of arrays a cell, a tuple a struct array."""

import json

import h5py
import numpy as np
import scipy.io
import scipy.sparse


def is_cell(value):
    return isinstance(value, list) and not np.isscalar(value[0])


def save_npz(path, **variables):
    with path.open("wb") as file:
        np.savez_compressed(file, **variables)


def save_v5(path, **variables):
    def convert(value):
        if isinstance(value, dict):
            return {name: convert(field) for name, field in value.items()}
        if not isinstance(value, tuple) and not is_cell(value):
            return value
        is_struct = isinstance(value, tuple)
        result = np.empty(len(value), [(name, "O") for name in value[0]] if is_struct else "O")
        for k, element in enumerate(value):
            result[k] = tuple(convert(element).values()) if is_struct else convert(element)
        return result

    scipy.io.savemat(path, convert(variables), appendmat=False)


def save_v73(path, **variables):
    """Write as MATLAB does: a 512-byte header, reversed axes, complex as a compound type."""

    def references(group, name, values):
        store = group.file.require_group("#refs#")
        refs = [[write(store, str(len(store)), value).ref] for value in values]
        return group.create_dataset(name, data=refs, dtype=h5py.ref_dtype)

    def write(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, content in value.items():
                write(node, field, content)
        elif isinstance(value, tuple):
            node, kind = group.create_group(name), "struct"
            for field in value[0]:
                references(node, field, [element[field] for element in value])
        elif is_cell(value):
            group.create_group(name)  # Holds the name while the elements take theirs.
            cell, kind = references(group, name + "~", value), "cell"
            del group[name]
            group.move(cell.name, name)
            node = group[name]
        elif scipy.sparse.issparse(value):
            node, kind = group.create_group(name), "double"
            node.attrs["MATLAB_sparse"] = value.shape[0]
            node["ir"], node["jc"] = value.indices, value.indptr
        else:
            kind = "char" if isinstance(value, str) else "double"
            stored = np.atleast_2d(np.uint16(list(value.encode())) if kind == "char" else value).T
            if np.iscomplexobj(stored):
                stored = np.rec.fromarrays([stored.real, stored.imag], names="real,imag")
            node = group.create_dataset(name, data=stored, compression="gzip")
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            write(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def save_sigmf(stem, values, datatype="cf64_le", channels=4, captures=({"sample_start": 0},)):
    """Write a pair of files as SigMF's specification has them, at a million samples a second."""
    fields = {
        "datatype": datatype,
        "num_channels": channels,
        "sample_rate": 1e6,
        "version": "1.2.0",
    }
    top, *captures = ({f"core:{k}": v for k, v in part.items()} for part in (fields, *captures))
    values.tofile(f"{stem}.sigmf-data")
    with open(f"{stem}.sigmf-meta", "w") as file:
        json.dump({"global": top, "captures": captures, "annotations": []}, file)
