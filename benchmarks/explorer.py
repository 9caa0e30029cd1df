"""Frames a second while a sensor or a source of the paper's arrays is dragged in the explorer.

Run it on an idle machine: python benchmarks/explorer.py [_build/html]

The pointer moves once a frame, to a new scene unless it meets a neighbour. The processor time is
that of the browser's main thread; it bounds the rate, and depends less on other work.
"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[1] / "tests"))
import browser

FRAMES = 120
DRAG = """
async ([handle, frames]) => {
  const {x, y, width, height} = handle.getBoundingClientRect();
  const shown = () => [...document.querySelectorAll(".cx-table td, .cx-coarray .cx-own")]
    .map(each => each.dataset.value ?? each.getAttribute("d")).join();
  const start = performance.now();
  let changes = 0;
  for (let i = 0; i < frames; i++) {
    const before = shown();
    const clientX = x + width / 2 - 16 * (1 + Math.abs(i % 6 - 3));
    const event = {bubbles: true, pointerId: 1, clientX, clientY: y + height / 2};
    handle.dispatchEvent(new PointerEvent("pointermove", event));
    await new Promise(requestAnimationFrame);
    changes += shown() !== before;
  }
  return [1000 * frames / (performance.now() - start), changes];
}
"""


def main(site: Path) -> None:
    page = (site / "chapters" / "explorer.html").resolve().as_uri()
    print("array        sources  dragged  frames/s  main thread ms/frame  new scenes")
    with browser.chromium() as chromium:
        tab = chromium.new_page(viewport={"width": 1440, "height": 1200})
        device = tab.context.new_cdp_session(tab)
        device.send("Performance.enable", {"timeDomain": "threadTicks"})

        def busy() -> float:
            metrics = device.send("Performance.getMetrics")["metrics"]
            return next(m["value"] for m in metrics if m["name"] == "TaskDuration")

        for array, sources in [
            ("coprime:3,5", 12),
            ("nested:4,6", 12),
            ("mra:10", 12),
            ("mra:10", 25),
        ]:
            for name, kind in {"source": "doas", "sensor": "positions"}.items():
                tab.goto(f"{page}#array={array}&doas=linspace:-60,60,{sources}&snr=0")
                tab.wait_for_timeout(500)
                handle = tab.locator(f".cx-stage .cx-{kind} .cx-handle").last
                handle.hover()
                tab.mouse.down()
                start = busy()
                rate, changes = tab.evaluate(DRAG, [handle.element_handle(), FRAMES])
                cost = 1000 * (busy() - start) / FRAMES
                tab.mouse.up()
                tab.wait_for_timeout(300)
                print(
                    f"{array:<13}{sources:>7}{name:>9}{rate:>10.0f}{cost:>22.1f}{changes:>12}",
                    flush=True,
                )


if __name__ == "__main__":
    main(Path(sys.argv[1] if sys.argv[1:] else "_build/html"))
