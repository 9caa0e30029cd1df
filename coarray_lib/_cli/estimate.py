"""`coarray estimate`: directions from a recording."""

import argparse
import sys
import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import coarray_lib as ca
from coarray_lib._base import checks
from coarray_lib._cli import _arguments, _metres, _posterior, _reading, _report, _trust, _wideband
from coarray_lib.estimators._record import Batch, Found

if TYPE_CHECKING:
    from coarray_lib import Assessment, EstimatorRecord, LinearArray, Posterior, Prior, Recording


def run(arguments: argparse.Namespace) -> None:
    with _trust.in_the_commands_words() as doubts:
        recording = None
        if arguments.positions_m is not None:
            recording = _metres.read(arguments, arguments.file)
        if _wideband.applies(arguments, recording) and recording:
            _wideband.estimate(arguments, recording, doubts)
            return
        if recording:
            _metres.find_grid(arguments, recording)
        _estimate(arguments, recording, doubts)


def _estimate(
    arguments: argparse.Namespace, recording: "Recording | None", doubts: list[str]
) -> None:
    array, estimator = _arguments.read_common_options(arguments)
    sources = snapshots = calibration = None
    if arguments.sources is not None:
        sources = _arguments.count(arguments.sources, "--sources", checks.MAX_APERTURE)
    if arguments.snapshots is not None:
        snapshots = _arguments.count(arguments.snapshots, "--snapshots", checks.MAX_SNAPSHOTS)
    if arguments.calibration is not None:
        calibration = ca.Calibration.load(arguments.calibration, array)
    ordinary = arguments.tolerances == "ordinary"
    tolerances = None if ordinary else _arguments.read_tolerances(arguments, array)
    with warnings.catch_warnings():
        # The verdict repeats this suspicion, unless the fit clears it.
        warnings.filterwarnings("ignore", ".*unless the sources cancel")
        recording = recording or _reading.read(arguments.file, arguments, array)
    _reading.report_unused(arguments, recording)
    answers: list[Posterior] = []
    if arguments.estimator == _posterior.NAME:
        estimator = _keeping(answers, estimator, _posterior.read_prior(arguments))
    result = ca.assess(
        array,
        recording,
        sources,
        None if arguments.estimator is None else estimator,
        snapshots=snapshots,
        tolerances="ordinary" if ordinary else tolerances,
        calibration=calibration,
        remove_mean=arguments.remove_mean,
    )
    _check_found(array, result)
    for doubt in result.warnings:
        warnings.warn(doubt, stacklevel=1)
    doas_deg = np.rad2deg(result.doas).tolist()
    name = Path(arguments.file[0]).name
    intervals_deg = None
    converged = result.converged
    if answers:
        intervals_deg = np.rad2deg(answers[0].interval(_posterior.LEVEL)).T.tolist()
        converged = bool(answers[0].mixed and not answers[0].contradicted)
    if arguments.plot:
        from coarray_lib._cli import _figures

        if answers:
            _figures.posterior(arguments.plot, name, answers[0])
        else:
            _figures.spectrum(
                arguments.plot, name, array, result.covariance, doas_deg, result.estimator
            )

    notes = [f"Read: {recording.description}"]
    if sources is None:
        count = f"Sources: {len(doas_deg)}, counted from the data, since --sources was not given"
        if len(doas_deg) >= array.sensors - 1:
            count += f"; among so many on {array.sensors} sensors, a weaker one can go unseen"
        notes.append(count)
    verdict = _trust.verdict(result, _arguments.common_factor(arguments, array))
    notes += _trust.notes(result, verdict)
    print(*notes, sep="\n", file=sys.stderr if arguments.json else sys.stdout)
    if arguments.json:
        content = {
            "doas_deg": doas_deg,
            "intervals_deg": intervals_deg,
            "sources": len(doas_deg),
            "sources_counted": sources is None,
            "estimator": result.estimator.name,
            "converged": converged,
            "snapshots": snapshots or recording.independent_snapshots,
            "description": recording.description,
        }
        _report.print_json(content | verdict | {"warnings": doubts})
    elif doas_deg:
        title = f"Directions by {result.estimator.name}"
        spreads = [
            "" if error is None else f"± {error:6.3f}"
            for error in verdict["stderr_deg"] or [None] * len(doas_deg)
        ]
        if intervals_deg:
            title = f"Posterior means and {_posterior.LEVEL:.0%} intervals"
            spreads = [
                f" {low:8.3f} to {high:8.3f}  {spread}"
                for (low, high), spread in zip(intervals_deg, spreads, strict=True)
            ]
        print(f"{title}, in degrees from broadside:")
        for doa, spread, power in zip(doas_deg, spreads, verdict["powers_db"], strict=True):
            level = "power unknown" if power is None else f"power {power:z6.1f} dB"
            print(*filter(None, [f"{doa:10.3f}", spread, level]), sep="  ")


def _keeping(
    answers: "list[Posterior]", record: "EstimatorRecord", prior: "Prior | None"
) -> "EstimatorRecord":
    """The posterior mean as an estimator that keeps its whole answer."""

    def find(batch: Batch) -> Found:
        R = batch.covariances[0]
        K = batch.sources
        N = batch.snapshots
        answers.append(_posterior.infer(batch.array, R, K, N, prior))
        return Found(answers[0].doas[None])

    return replace(record, _find=find, _needs_snapshots=False)


def _check_found(array: "LinearArray", result: "Assessment") -> None:
    if np.isnan(result.doas).any():
        name = result.estimator.name
        beyond = (
            "; a source near endfire can seem to lie beyond it, which ss-music reports as ±90"
            if array.spacing < 0.5 and name != "ss-music"
            else ""
        )
        raise ValueError(
            f"{name} found fewer than {len(result.doas)} directions in this recording; lower "
            f"--sources, check --array and --spacing, or try another --estimator{beyond}"
            + "".join(f". Also, {doubt}" for doubt in result.warnings[:1])
        )
