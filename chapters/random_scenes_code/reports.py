"""The figures and tables of the chapter on random scenes."""

import time
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.ticker import LogLocator, NullFormatter

import coarray_lib as ca
from chapter_tools import Bools, Complexes, Reals, decibels_below_peak
from coarray_lib import book, plots
from coarray_lib.estimators._likelihood import fit_from
from coarray_lib.experiments._benchmark import protocol, scores
from coarray_lib.plots import _benchmark as drawing

# The array, K, the SNR in dB, N and the least gap in degrees.
_ENSEMBLES = (
    ("coprime:3,5", 6, 20, 100, 2),
    ("coprime:3,5", 12, 0, 500, 4),
    ("mra:5", 3, 20, 50, 4),
)


def missing_source(
    chapter: book.Chapter,
    ensemble: ca.Ensemble,
    snapshots: int,
    seed: int,
    runs: Mapping[str, ca.Simulation],
) -> None:
    """One bad trial, every trial's error against its closest pair, and the statistics."""
    array = ensemble.array
    K = ensemble.sources
    styles = plots.styles(runs)
    truth = np.rad2deg(next(iter(runs.values())).doas)
    errors = pd.DataFrame(
        {n: plots.rmse_deg(np.mean(r.errors**2, axis=1)) for n, r in runs.items()}
    )
    # The appended direction gives a lone source a gap of 180°.
    gaps = np.diff(truth, append=truth[:, :1] + 180).min(axis=1)
    first_errors = errors.iloc[:, 0].fillna(np.inf).to_numpy()
    trial = int(np.argsort(first_errors)[int(0.95 * len(first_errors))])

    titles = ["one bad trial", f"all {len(truth):,} trials"]
    figure, (left, right) = plots.panels(titles, letters="left", height=(0.7, 2.9), width=8)
    for doa in truth[trial]:
        left.axvline(doa, color="0.45", linestyle=":", linewidth=0.9)
    one_trial = pd.DataFrame({n: np.rad2deg(run.estimates[trial]) for n, run in runs.items()})
    more_data = {"trial": one_trial.assign(truth=truth[trial]).add_suffix(" (deg)")}
    if array.max_sources >= K:
        R = ca.draw_covariances(ensemble, snapshots, trial + 1, seed)[-1]
        angles = np.linspace(-90, 90, 1801)
        spectrum = ca.music_spectrum(array, R, K, np.deg2rad(angles))
        plots.draw_spectrum(left, angles, spectrum)
        columns = {"angle_deg": angles, "spectrum_db": decibels_below_peak(spectrum)}
        more_data["spectrum"] = pd.DataFrame(columns)
    step = 0.07 * np.ptp(left.get_ylim())
    for row, (name, style) in enumerate(zip(runs, styles, strict=True)):
        found = np.rad2deg(runs[name].estimates[trial])
        place = step * (len(runs) - row)
        left.plot(found, [place] * K, style.marker, color=style.color, ms=4, label=style.label)
        size = 2 if row == len(runs) - 1 else 4.5 - row
        right.plot(gaps, errors[name], "o", color=style.color, ms=size * 0.7, mew=0)
    left.set(xlabel="direction (degrees)", xticks=range(-90, 91, 30))
    right.set(xlabel="gap of the closest pair (degrees)", ylabel="RMSE (degrees)", yscale="log")
    plots.legend(figure)
    chapter.figure(
        figure,
        "random_scenes",
        data=errors.assign(closest_gap_deg=gaps).join(errors.add_suffix(" RMSE (deg)")),
        more_data=more_data,
        alt="A MUSIC spectrum with the true and the estimated directions, and each trial's error "
        "against the gap between its closest sources.",
        caption=f"{K} sources at random on {book.label(array)}, with {snapshots:,} snapshots. "
        "(a) The SS-MUSIC spectrum of a trial at the 95th percentile of error. Dotted lines are "
        "the truth, and markers the estimates. (b) A dot for each trial and estimator. Where two "
        "agree, one dot lies within the other.",
    )
    statistics = {
        style.label: {
            "RMSE (°)": plots.rmse_deg(run.mse),
            "median (°)": plots.rmse_deg(run.median_mse),
            "gross errors (%)": 100 * run.gross_error_rate,
        }
        for style, run in zip(styles, runs.values(), strict=True)
    }
    chapter.table(pd.DataFrame(statistics).T, digits=2)
    chapter.say("A trial's error is *gross* if it misses a source by more than half a beamwidth.")


def three_ensembles(
    chapter: book.Chapter, trials: int, count_trials: int, seed: int
) -> pd.DataFrame:
    """The search and the count, against the bound and against a fit that starts at the truth."""
    found = pd.DataFrame(_search(*setting, trials, count_trials, seed) for setting in _ENSEMBLES)
    shown = pd.DataFrame(_ENSEMBLES, columns=["array", "$K$", "dB", "$N$", "gap (°)"])
    shown["array"] = shown["array"].map(plots.label)
    for title, mse in {"`ml`": "local_mse", "`global-ml`": "mse", "bound": "crb"}.items():
        shown[f"{title} (°)"] = plots.rmse_deg(found[mse])
    chapter.table(shown, digits=2, markdown=True)
    gross = "none."
    if found.gross.any():
        gross = (
            f"{found.gross.sum()} in all, and {found.own_gross.sum()} of them fit at least as well "
            "as a descent from the truth. In such a trial the search has not failed: the "
            "likelihood prefers a wrong scene."
        )
    chapter.say(
        f"RMSE over {trials:,} scenes a row, and the root of their mean Cramér-Rao bound. One "
        f"gross error in thousands of trials shows in an RMSE. `global-ml` made {gross}"
    )
    return found


def _search(
    name: str,
    K: int,
    snr_db: float,
    N: int,
    gap_deg: float,
    trials: int,
    count_trials: int,
    seed: int,
) -> dict[str, Any]:
    array = ca.parse_array(name)
    prior = ca.Prior((-np.pi / 3, np.pi / 3), np.deg2rad(gap_deg))
    scenes = ca.Ensemble(array, K, prior, snr_db)
    R = ca.draw_covariances(scenes, N, trials, seed)
    truth = scenes.draw(trials, seed).doas
    local = ca.fit_ml(array, R, K)
    best = ca.fit_ml(array, R, K, search=True)
    crb = np.array([np.diag(ca.crb(scene, N)).mean() for scene in scenes.scenes(trials, seed)])
    result = ca.Simulation(scenes, best.doas, 0, truth)
    gross = _is_gross(array, best.doas, truth)
    stuck = ~_as_good_as_the_truth(best, array, R, N, truth)
    squares = np.mean(result.errors**2, axis=1)
    fine = pd.DataFrame({"squares": squares, "crb": crb})[~gross]
    ratio = fine.squares.mean() / fine.crb.mean()
    counts = ca.count_sources(array, ca.draw_covariances(scenes, N, count_trials, seed), N)
    return {
        "trials": trials,
        "stuck": stuck.mean(),
        "local_stuck": (~_as_good_as_the_truth(local, array, R, N, truth)).mean(),
        "gross": gross.sum(),
        "own_gross": (gross & ~stuck).sum(),
        "mse": result.mse,
        "local_mse": ca.Simulation(scenes, local.doas, 0, truth).mse,
        "crb": crb.mean(),
        "fine_ratio": ratio,
        "fine_stderr": ((fine.squares - ratio * fine.crb) / fine.crb.mean()).sem(),
        "count_trials": count_trials,
        "counted": np.mean(counts == K),
    }


def benchmark(
    chapter: book.Chapter,
    cells: tuple[Sequence[int], Sequence[float]],
    protocol_trials: int,
    trials: int,
    seed: int,
) -> pd.DataFrame:
    """What `coarray benchmark` gives, for these numbers of sources and SNRs."""
    sources = protocol.among(cells[0], protocol.SOURCES, "benchmark_sources")
    snrs_db = protocol.among(cells[1], protocol.SNRS_DB, "benchmark_snr_db")
    counts = {
        ca.estimator_record("da-root-music"): protocol_trials,
        ca.estimator_record("global-ml"): trials,
        scores.WITH_PRIOR: trials,
    }
    runs = [scores.run(r.name, r, sources, snrs_db, count, seed) for r, count in counts.items()]
    rows = scores.table(runs, sources, snrs_db)
    figure = plt.figure()
    drawing.draw(figure, rows)
    chapter.figure(
        figure,
        "random_scenes_benchmark",
        data=rows.assign(mse_rad2=rows.mse, mse_thousandths_of_rad2=1000 * rows.mse),
        alt="MSE against SNR for each number of sources: our estimators, the published methods "
        "with and without a prior, and a guess that ignores the data.",
        caption=f"Chen and Rao's benchmark. DA root-MUSIC has {protocol_trials:,} trials a point, "
        f"the other two {trials:,}, and the published curves {protocol.TRIALS:,}. Bars are 95% "
        "intervals, and are too short where a rare outlier has not yet occurred. "
        "[`coarray benchmark`](manual_benchmark.md) makes a longer run.",
    )
    ranked = scores.summary(rows).sort_values("prior", kind="stable")
    ranked = ranked[ranked.cells == ranked.cells.max()]
    labels = {r.name: r.label for r in counts} | {scores.GUESS: "guess that ignores the data"}
    shown = {
        "prior": ranked.prior,
        "method": [labels.get(name, f"{name} (published)") for name in ranked.method],
        "geometric mean": ranked.geometric_mean,
        "worst cell": ranked.worst_ratio,
    }
    chapter.say("Each method's MSE over the best published in the same cell. Below 1 is a record.")
    chapter.table(pd.DataFrame(shown), digits=3)
    return rows


def baselines(chapter: book.Chapter, trials: int, seed: int) -> None:
    """Accuracy against processor time, of the baselines and of two of our estimators."""
    prior = ca.Prior((-np.pi / 3, np.pi / 3), np.deg2rad(4))
    scenes = ca.Ensemble(ca.golomb(5), 3, prior, 10)
    rows = {}
    missing = []
    for name in ("ss-root-music", "global-ml", *ca.BASELINES):
        try:
            rows[name] = _timed(name, scenes, trials, seed)
        except ImportError:
            missing.append(f"`{name}`")
    numbers = pd.DataFrame(rows).T.rename_axis("estimator")
    titles = ["over all trials", "in the median trial"]
    figure, axes = plots.panels(
        titles, height=(1.2, 2.6), xlabel="time for a trial (ms)", ylabel="RMSE (degrees)"
    )
    for ax, column in zip(axes, ("rmse_deg", "median_deg"), strict=True):
        for row, style in zip(rows.values(), plots.styles(rows), strict=True):
            point = row["time_ms"], row[column]
            ax.loglog(*point, style.marker, color=style.color, ms=7, label=style.label)
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(NullFormatter())
        ax.set_ylim(np.array(ax.get_ylim()) * [2 / 3, 3 / 2])
    plots.legend(figure, 4)
    chapter.figure(
        figure,
        "random_scenes_baselines",
        data=numbers,
        alt="The error of each baseline and of two of our estimators, against the time taken.",
        caption=f"The same {trials:,} trials for each method: 3 sources within ±60° and at least "
        f"4° apart, at 10 dB, with 50 snapshots on {book.label(scenes.array)}. One lost source can "
        "decide the left panel, so it needs many more trials than the right one to rank close "
        "rivals. Times are processor times on the machine that built this page.",
    )
    shown = {
        "method": [plots.label(name) for name in rows],
        "RMSE (°)": numbers.rmse_deg,
        "median (°)": numbers.median_deg,
        "gross errors (%)": 100 * numbers.gross_error_rate,
        "failed (%)": 100 * numbers.failure_rate,
        "time (ms)": numbers.time_ms,
    }
    chapter.table(pd.DataFrame(shown).reset_index(drop=True), digits=2)
    if missing:
        chapter.say(
            f"This build left out {', '.join(missing)}, which need cvxpy. "
            "[The extra `convex`](manual_baselines.md) brings them in."
        )


def _timed(name: str, scenes: ca.Ensemble, trials: int, seed: int) -> dict[str, float]:
    """The time leaves out compiling, and the estimators with kernels get enough trials to clock."""
    ca.simulate(scenes, 50, 1, name, seed, progress=False)
    clocked = trials if name in ca.BASELINES else max(trials, 500)
    start = time.process_time()
    run = ca.simulate(scenes, 50, clocked, name, seed, threads=1, progress=False)
    seconds = time.process_time() - start
    if clocked > trials:
        run = ca.simulate(scenes, 50, trials, name, seed, progress=False)
    return {
        "time_ms": 1000 * seconds / clocked,
        "rmse_deg": plots.rmse_deg(run.mse),
        "median_deg": plots.rmse_deg(run.median_mse),
        "gross_error_rate": run.gross_error_rate,
        "failure_rate": run.failure_rate,
    }


def beyond_the_search(
    chapter: book.Chapter, scenes: ca.Ensemble, covariances: Complexes, snapshots: int, seed: int
) -> None:
    """How many of the search's gross errors are the likelihood's own."""
    array = scenes.array
    truth = scenes.draw(len(covariances), seed).doas
    best = ca.fit_ml(array, covariances, scenes.sources, search=True)
    own = _as_good_as_the_truth(best, array, covariances, snapshots, truth)
    gross = _is_gross(array, best.doas, truth)
    chapter.say(
        f"With {scenes.sources} sources on {book.label(array)}, `global-ml` makes a gross error in "
        f"{gross.sum()} of these {len(truth):,} trials. In {own[gross].sum()} of those its "
        "answer fits the data at least as well as a descent that starts at the truth."
    )


def _is_gross(array: ca.LinearArray, estimates: Reals, truth: Reals) -> Bools:
    """Whether each trial failed, or missed a source by more than half a beamwidth."""
    half_beamwidth = 0.5 / (array.aperture * array.spacing)
    near = np.abs(np.sin(estimates) - np.sin(truth)) <= half_beamwidth
    return np.asarray(~near.all(axis=1))


def _as_good_as_the_truth(
    fit: ca.Fit, array: ca.LinearArray, R: Complexes, snapshots: int, truth: Reals
) -> Bools:
    from_truth = fit_from(array, R, 2 * np.pi * array.reduced.spacing * np.sin(truth))
    return snapshots * (fit.cost - from_truth.cost) <= 0.01


def two_answers(
    chapter: book.Chapter,
    scenes: ca.Ensemble,
    covariances: Complexes,
    snapshots: int,
    seed: int,
    answers: ca.Posterior,
) -> None:
    """The posterior density of a typical trial, and of the most doubtful."""
    low, high = answers.interval(0.6)
    order = np.argsort(np.where(answers.mixed, (high - low).max(axis=1), 0))
    trials = [order[len(order) // 2], order[-1]]
    with warnings.catch_warnings(action="ignore"):
        answer = ca.posterior(
            scenes.array, covariances[trials], scenes.sources, snapshots, answers.prior, effort=20
        )
    left, right = np.rad2deg(answers.prior.sector or (-np.pi / 2, np.pi / 2))
    angles = np.linspace(left, right, 481)
    densities = np.deg2rad(answer.density(np.deg2rad(angles)))
    truth = np.rad2deg(scenes.draw(len(covariances), seed).doas[trials])
    titles = ["a typical trial", "the most doubtful trial"]
    figure, axes = plots.panels(
        titles,
        columns=1,
        height=(0.8, 1.7),
        letters="left",
        sharex=True,
        xlabel="direction (degrees)",
        ylabel="sources per degree",
    )
    for ax, density, true, mean in zip(axes, densities, truth, answer.doas, strict=True):
        top = density.max()
        ax.fill_between(angles, density, alpha=0.6, linewidth=0, label="posterior density")
        ax.vlines(true, 0, 1.2 * top, color="0.3", linestyle=":", linewidth=0.9, label="truth")
        heights = np.full(len(mean), 1.12 * top)
        ax.plot(np.rad2deg(mean), heights, "v", color="#D55E00", label="posterior mean")
        ax.set_ylim(0, 1.2 * top)
        ax.grid(False, axis="x")
    plots.legend(figure)
    chapter.figure(
        figure,
        "random_scenes_posterior",
        data=pd.DataFrame(
            {"direction_deg": angles, "typical": densities[0], "doubtful": densities[1]}
        ).assign(typical_per_degree=densities[0], doubtful_per_degree=densities[1]),
        more_data={
            "sources": pd.DataFrame(
                {
                    "trial": np.repeat(["typical", "doubtful"], scenes.sources),
                    "truth_deg": truth.ravel(),
                    "posterior_mean_deg": np.rad2deg(answer.doas).ravel(),
                }
            )
        },
        alt="The posterior density over direction in two trials, with the true directions and the "
        "posterior means.",
        caption=f"{scenes.sources} sources on {book.label(scenes.array)}. Of {len(covariances):,} "
        "trials, these have the median and the widest intervals. A peak of area 1 is a source that "
        "is surely there; smaller peaks are rival answers.",
    )
