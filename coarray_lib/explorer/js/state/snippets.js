// The Python and the command that give the numbers on the screen.

/** @import { Scene } from "./scene.js" */
/** @typedef {ReturnType<typeof import("./prediction.js").predict>} Prediction */

/** @param {Scene} scene @param {Prediction} prediction */
export function python({ positions, family, doas, snr, snapshots }, { rmse, crb }) {
  const array = family
    ? `ca.parse_array("${family}")`
    : `ca.LinearArray([${positions.join(", ")}])`;
  /** @param {string} formula */
  const alone = (formula) => [
    `variances = np.diag(ca.${formula}(scene, snapshots=${snapshots}))`,
    "print(np.rad2deg(np.sqrt(variances)))",
  ];
  let ending = [`print(ca.summary(scene, snapshots=${snapshots}))`];
  if (!rmse && !crb) ending = ["print(scene)  # the formulas have no answer for it"];
  else if (!rmse || !crb) ending = alone(crb ? "crb" : "error_covariance");
  return [
    "import numpy as np",
    "import coarray_lib as ca",
    "",
    `array = ${array}`,
    `doas = np.deg2rad([${doas.join(", ")}])`,
    `scene = ca.Scene.from_snr(array, doas, snr_db=${snr})`,
    ...ending,
  ].join("\n");
}

/** @param {Scene} scene @param {Prediction} prediction */
export function command({ positions, family, doas, snr, snapshots }, { rmse, crb, tooMany }) {
  const line = `coarray analyze --array ${family ?? positions} --doas ${doas} --snr ${snr} --snapshots ${snapshots}`;
  return crb && (rmse || tooMany) ? line : `# It will say why it has no answer:\n${line}`;
}
