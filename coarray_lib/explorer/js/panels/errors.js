// Each source's predicted error and bound, or why they are missing or doubtful.

import { threeDigits } from "../state/format.js";
import { rootMeanSquare } from "../state/prediction.js";
import { directionAxis, errorAxis, frame } from "../view/axes.js";
import { html, setText } from "../view/dom.js";
import { SHAPES, path } from "../view/drawing.js";
import { Panel, legend } from "../view/panel.js";

/** @import { Session } from "../state/session.js" */

/** @param {Session} session */
export function errors(session) {
  const keys = legend({ theorem: "Theorem 2", bound: "√CRB", simulated: "simulated" });
  const panel = new Panel("errors", "RMSE of each source", keys);
  return panel.drawnBy(() => {
    const { doas } = session.scene;
    const { prediction, trials } = session.results;
    const { rmse, crb, notes } = prediction;
    const simulated = trials.rmse();
    keys.classList.toggle("cx-unsimulated", !simulated);
    if (!rmse && !crb) return panel.showNothing(notes.join(" "));

    const values = [rmse, crb, simulated]
      .flatMap((list) => list ?? [])
      .filter((value) => value > 0);
    const { x, y, parts } = frame(panel.size, directionAxis(session.zoom), errorAxis(values));
    const size = doas.length > 16 ? 3 : 4;
    /** @param {number[] | null} list @param {typeof SHAPES.dot} shape */
    const marks = (list, shape, r = size) =>
      list?.map((value, k) => shape(x(doas[k]), y(value), r)) ?? [];
    const gaps =
      rmse && crb ? doas.map((doa, k) => SHAPES.line(x(doa), y(rmse[k]), x(doa), y(crb[k]))) : [];
    panel.show("The RMSE and the bound against direction", [
      ...parts,
      path("cx-gap", gaps),
      path("cx-bound-mark", marks(crb, SHAPES.triangle)),
      path("cx-theorem-mark", marks(rmse, SHAPES.dot)),
      path("cx-simulated-mark", marks(simulated, SHAPES.dot, size + 2.5)),
    ]);
    panel.say(summary(prediction), notes.length > 0);
  });
}

/** The line under that panel, for a view without it. @param {Session} session */
export function errorsInWords(session) {
  const element = html("p", { class: "cx-readout cx-summary" });
  function update() {
    const { prediction } = session.results;
    setText(element, summary(prediction));
    element.classList.toggle("cx-warning", prediction.notes.length > 0);
  }
  return { element, update };
}

/** @param {Session["results"]["prediction"]} prediction */
function summary({ rmse, crb, notes }) {
  if (notes.length || !rmse || !crb) return notes.join(" ");
  const [error, bound] = [rmse, crb].map(rootMeanSquare);
  return (
    `Theorem 2 predicts an RMSE of ${threeDigits(error)}° over all sources. No unbiased estimator ` +
    `can beat ${threeDigits(bound)}°, so MUSIC's efficiency is ${threeDigits((bound / error) ** 2)}.`
  );
}
