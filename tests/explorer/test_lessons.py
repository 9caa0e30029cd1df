"""The figures with one thing to drag: their numbers against NumPy's, and their handling."""

import re

import numpy as np
import pytest

import coarray_lib as ca
from coarray_lib import explorer
from coarray_lib.explorer import _bundle, _html, _state
from coarray_lib.paper import music

pytestmark = pytest.mark.filterwarnings("ignore:.*alias")

OPENINGS = {
    "delay": "array=ula:2&doas=30",
    "steering": "array=ula:6&doas=10",
    "beamwidth": "array=ula:8&doas=0",
    "grating": "array=ula:8&doas=20",
    "thinning": "array=mra:6&doas=0",
    "eigenvalues": "array=ula:8&doas=-20,25&snr=0&snapshots=200",
    "music": "array=ula:8&doas=0,20&snr=10&snapshots=200",
    "roots": "array=ula:6&doas=-20,25&snr=0&snapshots=100",
    "limit": "array=ula:6&doas=-40,0,40&snr=10",
    "augmentations": "array=mra:6&doas=linspace:-48,48,7&snr=0&snapshots=10",
    "bound": "array=mra:6&doas=-60,-20,20,60&snr=0&snapshots=1000",
}
READ = """
async root => {
  root.scrollIntoView();
  const frame = () => new Promise(requestAnimationFrame);
  while (!root.querySelector("svg[role]")) await frame();
  do await frame();
  while (root.querySelector("[aria-busy]"));
  const all = selector => [...root.querySelectorAll(selector)];
  return {
    picture: all("svg").map(svg => svg.innerHTML).join(""),
    words: all(".cx-readout, .cx-empty").map(line => line.textContent).join(" "),
  };
}
"""
HANDLE = ".cx-knob, [type=range]"
SAMPLE = """
([{sampleOf}, {readAddress}, {innerRoots}], [address, angles]) => {
  const {Y, eigenvalues, beam, nulls} = sampleOf(readAddress(address));
  const scans = [beam, nulls].map(scan => angles.map(doa => scan.at(doa)));
  return JSON.stringify({Y, eigenvalues, scans, roots: innerRoots(nulls.coefficients)});
}
"""
ANGLES = np.linspace(-90, 90, 37)


def complete(address):
    return _state.write_address(*_state.read_address(address))


def write_page(path, figures, style=""):
    """Without the still pictures, which are dear."""
    places = [
        f'{_bundle.MARK} data-view="{view}" data-scene="{complete(address)}"></div>'
        for view, address in figures
    ]
    head = (
        '<!doctype html><meta charset="utf-8"><meta name="viewport" content="width=device-width">'
    )
    path.write_text(
        f"{head}<style>{style}</style>{_bundle.with_own_files(''.join(places))}", "utf-8"
    )
    return path


@pytest.fixture
def figures(open_screen, tmp_path):
    """Opens a page of (view, address) pairs, and gives the figures on it."""

    def opened(*pairs, **options):
        screen = open_screen(path=write_page(tmp_path / "page.html", pairs), **options)
        return screen.tab.locator(".coarray-explorer").all()

    return opened


def words(figure):
    return figure.evaluate(READ)["words"].replace("−", "-")


def number(pattern, text):
    return float(re.search(pattern.replace("#", r"(-?\d+\.?\d*)"), text)[1])


def random_scene(rng, sources):
    M = rng.integers(sources + 1, 10)
    positions = np.sort(rng.choice(M + rng.choice([0, 1, 2 * M]), M, replace=False))
    array = ca.LinearArray(positions * rng.choice([1, 1, 2]) - 3, rng.choice([0.3, 0.5, 0.8]))
    doas = np.deg2rad(np.sort(rng.choice(np.arange(-80, 81), sources, replace=False)))
    return ca.Scene.from_snr(array, doas, rng.integers(-20, 40), rng.choice([1, 10], sources))


def recording(columns):
    Y = np.array([np.array(column["re"]) + 1j * np.array(column["im"]) for column in columns]).T
    return Y @ Y.conj().T


def test_eigenvalues_scans_and_roots_are_numpys(screen):
    modules = [screen.module(name) for name in ("state/sample.js", "state/address.js")]
    modules.append(screen.module("math/series.js"))
    rng = np.random.default_rng(0)
    for _ in range(40):
        scene = random_scene(rng, rng.integers(1, 5))
        address = _state.write_address(scene, rng.choice([5, 100, 100_000]))
        call = f"([modules, given]) => JSON.parse(({SAMPLE})(modules, given))"
        found = screen.tab.evaluate(call, [modules, [address, ANGLES.tolist()]])
        R = recording(found["Y"])
        values = np.linalg.eigvalsh(R)[::-1]
        np.testing.assert_allclose(found["eigenvalues"], values, atol=1e-12 * values[0])

        A = scene.array.steering(np.deg2rad(ANGLES))
        E_n = music.noise_subspace(R, scene.sources)
        beam = np.sum(A.conj() * (R @ A), axis=0).real
        nulls = np.linalg.norm(E_n.conj().T @ A, axis=0) ** 2
        np.testing.assert_allclose(found["scans"][0], beam, atol=1e-10 * values[0])
        np.testing.assert_allclose(found["scans"][1], nulls, atol=1e-8)

        array = scene.array.reduced
        filled = np.zeros((array.aperture + 1, E_n.shape[1]), complex)
        filled[array.positions - array.positions.min()] = E_n
        expected = np.roots(music.null_polynomial(filled))
        inner = np.array(found["roots"]) @ [1, 1j]
        distances = np.abs(np.concatenate([inner, 1 / inner.conj()])[:, None] / expected - 1)
        assert max(distances.min(axis=0).max(), distances.min(axis=1).max()) < 1e-5, address
        assert np.all(np.diff(np.abs([1 + 1e-12, *inner])) <= 1e-12)


def test_the_recording_has_the_scenes_covariance(screen):
    address = "array=0,1,4&doas=-20,35&snr=3,10&snapshots=1000000&spacing=0.4"
    modules = [screen.module("state/sample.js"), screen.module("state/address.js")]
    call = "([[{sampleOf}, {readAddress}], address]) => sampleOf(readAddress(address)).Y"
    scene, _ = _state.read_address(address)
    expected = scene.covariance / scene.noise_power
    found = recording(screen.tab.evaluate(call, [modules, address]))
    np.testing.assert_allclose(found, expected, atol=5 * expected[0, 0].real / 1000)


def test_both_augmentations_are_the_papers(screen):
    call = """([[{sampleOf}, {readAddress}, {music}], address]) => {
      const {coarray, Y} = sampleOf(readAddress(address));
      return {Y, both: [false, true].map(smoothed => music(coarray, Y, 7, smoothed).estimates)};
    }"""
    modules = [screen.module(f"{name}.js") for name in ("state/sample", "state/address")]
    modules.append(screen.module("math/music.js"))
    agreements = set()
    for N in (3, 4, 6, 10, 1000):
        address = f"array=mra:6&doas=linspace:-48,48,7&snr=0&snapshots={N}"
        found = screen.tab.evaluate(call, [modules, address])
        for method, estimates in zip([music.da_music, music.ss_music], found["both"], strict=True):
            expected = method(ca.mra(6), recording(found["Y"]), 7, music.spectral_music)
            np.testing.assert_allclose(estimates, expected, atol=1e-6)
        agreements.add(np.allclose(*found["both"]))
    assert agreements == {True, False}


def test_the_readouts_of_one_source_are_the_formulas(figures):
    delay, steering, width, endfire, grating, none = figures(
        ("delay", "array=2,5,6&doas=-40&spacing=0.4"),
        ("steering", "array=0,1,4,6&doas=17"),
        ("beamwidth", "array=0,2,4,6,8&doas=25&spacing=0.2"),
        ("beamwidth", "array=ula:4&doas=-70"),
        ("grating", "array=0,2,6&doas=20&spacing=0.75"),
        ("grating", "array=ula:8&doas=-20"),
    )
    path = 1.2 * np.sin(np.deg2rad(40))
    assert number("= # wavelengths", words(delay)) == round(path, 2)
    assert f"{360 * path:.0f}° behind. That looks the same as {360 * (1 - path):.0f}° ahead" in (
        words(delay)
    )
    total = np.exp(1j * np.pi * np.array([0, 1, 4, 6]) * np.sin(np.deg2rad(17))).sum()
    assert number("add up to #", words(steering)) == round(abs(total), 2)
    nulls = np.arcsin(np.sin(np.deg2rad(25)) + np.array([-1, 1]) / (5 * 0.4))
    assert number("is #° wide", words(width)) == round(np.rad2deg(np.ptp(nulls)), 1)
    assert "runs on to -90°" in words(endfire)
    lobes = np.rad2deg(np.arcsin(np.sin(np.deg2rad(20)) + np.array([-2, -1]) / 1.5))
    assert "2 other directions" in words(grating)
    assert grating.locator("text.cx-alias").all_text_contents() == [f"−{-x:.0f}°" for x in lobes]
    assert number("comes at a spacing of #", words(none)) == round(1 / (1 + np.sin(np.pi / 9)), 2)


def test_the_highest_sidelobe_is_that_of_a_fine_grid(figures):
    addresses = [
        "array=mra:6&doas=0",
        "array=0,1,3,4&doas=50",
        "array=-3,0,1,9&doas=-30&spacing=0.3",
    ]
    shown = figures(*[("thinning", address) for address in addresses])
    for address, figure in zip(addresses, shown, strict=True):
        still = _html.element(complete(address), "thinning")
        expected = -number("sidelobe is # dB below", still)
        assert number("highest sidelobe is at # dB", words(figure)) == pytest.approx(
            expected, abs=0.1
        )


def test_each_figure_teaches_its_lesson(figures):
    close, hidden, last, full, long, falling, level, beyond = figures(
        ("music", "array=ula:8&doas=0,6&snr=20&snapshots=200"),
        ("eigenvalues", "array=ula:8&doas=-20,25&snr=-30&snapshots=200"),
        ("limit", "array=ula:6&doas=linspace:-60,60,5"),
        ("limit", "array=ula:6&doas=linspace:-60,60,6"),
        ("augmentations", "array=mra:6&doas=linspace:-48,48,7&snapshots=1000"),
        *[("bound", f"array=mra:6&doas=linspace:-60,60,{K}") for K in (5, 6, 14)],
    )
    assert "beam scan shows 1 peak, and MUSIC shows 2" in words(close)
    assert number("# beamwidths", words(close)) == round(4 * np.sin(np.deg2rad(6)), 2)
    assert "a source is hidden" in words(hidden)
    assert "1 noise eigenvector, and has a peak near 5 of 5" in words(last)
    assert "No noise eigenvector is left" in words(full)
    assert "In 60 of 60" in words(long)
    assert "still falling" in words(falling)
    scene = ca.Scene.from_snr(ca.mra(6), np.deg2rad(np.linspace(-60, 60, 6)), 50)
    bound = np.rad2deg(np.sqrt(np.diag(ca.crb(scene, 500)).mean()))
    assert number("levels off at #", words(level)) == pytest.approx(bound, rel=5e-3)
    assert "No bound exists" in words(beyond)


def test_a_drag_and_a_key_change_the_picture_and_the_words(figures):
    for view, figure in zip(OPENINGS, figures(*OPENINGS.items()), strict=True):
        opening = figure.evaluate(READ)
        handle = figure.locator(HANDLE)
        assert handle.count() == 1
        handle.press("ArrowLeft")
        keyed = figure.evaluate(READ)

        box = handle.bounding_box()
        x = box["x"] + box["width"] / 2
        y = box["y"] + box["height"] / 2
        mouse = figure.page.mouse
        mouse.move(x, y)
        mouse.down()
        mouse.move(x + 140, y)
        mouse.up()
        dragged = figure.evaluate(READ)
        for part in ("picture", "words"):
            assert opening[part] != keyed[part] != dragged[part], view
        figure.get_by_role("button", name="Reset").click()
        assert figure.evaluate(READ) == opening


def test_a_key_steps_over_a_sensor_and_stops_before_the_end(figures):
    (figure,) = figures(("thinning", "array=0,1,3,4,7&doas=0"))
    words(figure)
    for expected in ("0, 1, 2, 3, 7", "0, 1, 2, 3, 7"):
        figure.locator(HANDLE).press("ArrowLeft")
        assert f"sensors at {expected}," in words(figure)
    figure.locator(HANDLE).press("ArrowRight")
    assert "sensors at 0, 1, 3, 4, 7," in words(figure)


def test_awkward_scenes_are_drawn_or_refused(figures):
    addresses = [
        "array=0,1&doas=89.9&snr=100&snapshots=1&spacing=0.01",
        "array=-7,0,193&doas=-89.9&snr=-100&snapshots=1000000&spacing=10",
        "array=0,3,6,9&doas=89.8,89.9&snr=100,-100&snapshots=1",
        "array=ula:24&doas=linspace:-80,80,23&snr=60&snapshots=2&spacing=0.1",
    ]
    pairs = []
    for address in addresses:
        for view in OPENINGS:
            try:
                explorer.show(*_state.read_address(address), view=view)
            except ValueError:
                continue
            pairs.append((view, address))
    assert {view for view, _ in pairs} == set(OPENINGS)
    for pair, figure in zip(pairs, figures(*pairs, width=390), strict=True):
        assert not re.search("NaN|Infinity|undefined", str(figure.evaluate(READ))), pair


@pytest.mark.parametrize(
    ("view", "address", "need"),
    [
        ("delay", "doas=0,10", "one source"),
        ("beamwidth", "array=0,1,3&doas=0", "evenly spaced sensors"),
        ("thinning", "array=ula:5&doas=0", "an inner sensor and a free place"),
        ("music", "array=ula:2&doas=0,10", "fewer sources than sensors"),
        ("roots", "array=0,1,61&doas=0", "an aperture of at most 60"),
        ("augmentations", "array=ula:3&doas=0,10,20", "no more sources than coarray MUSIC"),
    ],
)
def test_a_view_says_what_it_needs(view, address, need):
    with pytest.raises(ValueError, match=f"{need}.* in the view of {view}"):
        explorer.show(*_state.read_address(address), view=view)


@pytest.mark.parametrize("view", OPENINGS)
def test_the_still_picture_is_whole(view):
    text = re.search('alt="(.+?)"', _html.element(complete(OPENINGS[view]), view))[1]
    assert "left out" not in text
    assert re.search(r"\d", text)


def test_figures_that_were_never_seen_are_printed_at_the_papers_width(open_screen, tmp_path):
    path = write_page(tmp_path / "page.html", OPENINGS.items(), "body {margin-top: 200vh}")
    tab = open_screen(path=path).tab
    assert tab.locator("svg path").count() == 0
    tab.evaluate("""() => {
      window.paper = matchMedia("print");
      paper.addEventListener("change", () => {
        window.filled ??= [...document.querySelectorAll("svg")].map(svg => {
          const {x, width} = svg.getBBox();
          return (x + width) / svg.clientWidth;
        });
      });
    }""")
    tab.pdf(width="5in", height="8in")
    filled = np.array(tab.evaluate("filled"))
    assert np.all((filled > 0.5) & (filled < 1.05)), filled
