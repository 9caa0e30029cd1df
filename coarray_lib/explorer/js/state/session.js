// What one explorer knows: its scene, what follows from that, and what the reader has picked.

import { DEGREE } from "../math/array.js";
import { music } from "../math/music.js";
import { drawRecording } from "../math/recording.js";
import { Theory, resolutionThreshold } from "../math/theory.js";
import { powerRatio, predict } from "./prediction.js";
import { Refusal, checked } from "./scene.js";
import { Trials } from "./trials.js";

/** @import { Scene } from "./scene.js" */
/** @import { Preset } from "./presets.js" */
/** @import { Music } from "../math/music.js" */

const TRIALS_A_SECOND = 250; // few enough to watch the pile grow
const LONGEST_WORK = 30; // ms of trials in one frame

/** What follows from a scene. */
class Results {
  /** @type {number | undefined} */
  #threshold;

  /**
   * @param {Scene} scene @param {number} seed
   * @param {{key: string, theory: Theory}} [earlier] to take the geometry from
   */
  constructor(scene, seed, earlier) {
    this.scene = scene;
    this.key = `${scene.positions} ${scene.doas}`;
    const thetas = scene.doas.map((doa) => doa * DEGREE);
    this.theory = earlier?.key === this.key ? earlier.theory : new Theory(scene.positions, thetas);
    this.coarray = this.theory.geometry.coarray;
    this.prediction = predict(scene, this.theory);
    this.trials = new Trials(scene.doas);
    /** MUSIC on the latest recording. @type {Music | null} */
    this.music = null;
    this.record(seed);
  }

  /** For two sources, the separation in degrees that their errors span, or 0 if they span any. */
  get threshold() {
    const { positions, doas, snr, snapshots } = this.scene;
    const center = ((doas[0] + doas[1]) / 2) * DEGREE;
    this.#threshold ??= resolutionThreshold(positions, center, powerRatio(snr), snapshots) ?? 0;
    return this.#threshold / DEGREE;
  }

  /** @param {number} seed */
  record(seed) {
    if (this.prediction.tooMany) return;
    const { doas, snr, snapshots } = this.scene;
    const Y = drawRecording(this.theory.geometry.basis, powerRatio(snr), snapshots, seed);
    this.music = music(this.coarray, Y, doas.length);
    this.trials.add(this.music.estimates.map((theta) => theta / DEGREE));
  }
}

/** It sends "draw" whenever anything changes, and "scene" when the reader has changed the scene. */
export class Session extends EventTarget {
  /** @type {Results | undefined} */
  #results;
  #seed = 0;
  #due = false;

  /** The indices of the sensor and the source that were last touched. */
  picked = { positions: 0, doas: 0 };
  /** The directions that the plots show, if not all. @type {number[] | null} */
  zoom = null;
  /** @type {Preset | undefined} */
  preset;
  /** Why the last request was refused. */
  problem = "";
  /** While it is set, axes keep still under the pointer. */
  dragging = false;
  /** Recordings still to draw. */
  pending = 0;

  /** @param {Scene} scene @param {Preset} [preset] */
  constructor(scene, preset) {
    super();
    this.scene = scene;
    this.load(scene, preset);
  }

  /** Nothing is computed until a panel asks. */
  get results() {
    if (this.#results?.scene !== this.scene) {
      this.#results = new Results(this.scene, this.#seed, this.#results);
    }
    return this.#results;
  }

  /** Start afresh. @param {Scene} scene @param {Preset} [preset] */
  load(scene, preset) {
    const { doas } = scene;
    this.scene = scene;
    this.preset = preset;
    this.picked = { positions: scene.positions.length - 1, doas: (3 * doas.length) >> 2 };
    this.#seed = this.pending = 0;
    this.problem = "";
    this.setZoom(doas.length > 1 && doas[doas.length - 1] - doas[0] < 10);
  }

  /** Change the scene, or else say why not. @param {() => Partial<Scene>} changes */
  edit(changes) {
    try {
      this.scene = checked({ ...this.scene, ...changes() });
      this.pending = 0;
      if (!this.dragging) this.problem = "";
      this.announce();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.problem = error.message;
    }
    const { positions, doas } = this.scene;
    this.picked.positions = Math.min(this.picked.positions, positions.length - 1);
    this.picked.doas = Math.min(this.picked.doas, doas.length - 1);
    const [low, high] = this.zoom ?? [-90, 90];
    if (doas[0] < low || doas[doas.length - 1] > high) this.setZoom(!this.dragging);
    this.redraw();
  }

  announce() {
    this.dispatchEvent(new Event("scene"));
  }

  /** @param {boolean} close */
  setZoom(close) {
    const { doas } = this.scene;
    const [first, last] = [doas[0], doas[doas.length - 1]];
    const margin = doas.length > 1 ? Math.max(Math.min(0.75 * (last - first), 6), 0.01) : 5;
    this.zoom = close ? [Math.max(first - margin, -90), Math.min(last + margin, 90)] : null;
    this.redraw();
  }

  /** Draw more recordings, a few in each frame. @param {number} count */
  record(count) {
    this.pending += count;
    this.redraw();
  }

  /** However many changes come, there is one drawing a frame. */
  redraw() {
    if (this.#due) return;
    this.#due = true;
    const asked = performance.now();
    requestAnimationFrame(() => {
      this.#due = false;
      const share = ((performance.now() - asked) / 1000) * TRIALS_A_SECOND;
      const deadline = performance.now() + LONGEST_WORK;
      for (let i = 0; this.pending && i <= share; i++) {
        this.results.record(++this.#seed);
        this.pending--;
        if (performance.now() > deadline) break;
      }
      this.dispatchEvent(new Event("draw"));
      if (this.pending) this.redraw();
    });
  }
}
