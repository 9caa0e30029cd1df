// Work that is too long for one frame.

import { clipped } from "../math/real.js";

// In ms. At 30 frames a second, the browser keeps the rest of each for its layout and painting.
const SCRIPT_IN_A_FRAME = 13;
const LEAST_IN_A_FRAME = 2;
const MOST_IN_A_FRAME = 7;
const QUIET = 25; // after a frame; in a drag the next scene comes sooner, and would waste the work
const BETWEEN_FRAMES = 6; // at a stretch

/** @template T */
export class Job {
  /** The result, or a first part of it while the work is not done. @type {T | undefined} */
  value;
  done = false;
  #steps;

  /** @param {Generator<T | void, T>} steps yields wherever it may be paused, with any first part */
  constructor(steps) {
    this.#steps = steps;
  }

  /** @param {number} deadline on the clock of `performance.now` */
  workUntil(deadline) {
    while (!this.done && performance.now() < deadline) {
      const step = this.#steps.next();
      this.value = step.value ?? this.value;
      this.done = Boolean(step.done);
    }
    return this.value;
  }
}

/** It gives jobs what a frame can spare, and goes on later with those that are still wanted. */
export class Jobs {
  /** In the order in which they were asked for. @type {Set<Job<unknown>>} */
  #waiting = new Set();
  #timeLeft = LEAST_IN_A_FRAME;
  /** What the last frame spent on all but jobs. */
  #drawingTime = 0;
  #timer = 0;
  #finished;

  /** @param {() => void} finished is called when a job has ended between frames */
  constructor(finished) {
    this.#finished = finished;
  }

  /** Forget the jobs that wait. */
  drop() {
    this.#waiting.clear();
    clearTimeout(this.#timer);
    this.#timer = 0;
  }

  /** Draw a frame, which asks anew for the jobs that it wants. @param {() => void} draw */
  frame(draw) {
    this.drop();
    const spare = clipped(SCRIPT_IN_A_FRAME - this.#drawingTime, LEAST_IN_A_FRAME, MOST_IN_A_FRAME);
    const start = performance.now();
    this.#timeLeft = spare;
    draw();
    this.#drawingTime = performance.now() - start - (spare - this.#timeLeft);
  }

  /** The job's value, as far as this frame can get it. @template T @param {Job<T>} job */
  ask(job) {
    const start = performance.now();
    job.workUntil(start + this.#timeLeft);
    this.#timeLeft -= performance.now() - start;
    if (!job.done) {
      this.#waiting.add(job);
      if (!this.#timer) this.#timer = setTimeout(() => this.#goOn(), QUIET);
    }
    return job.value;
  }

  /** For a drawing that cannot come again, such as one on paper. @param {() => void} draw */
  withoutPause(draw) {
    this.#timeLeft = Infinity;
    draw();
    this.#timeLeft = 0;
  }

  #goOn() {
    this.#timer = 0;
    const [job] = this.#waiting;
    if (!job) return;
    job.workUntil(performance.now() + BETWEEN_FRAMES);
    if (job.done) {
      this.#waiting.delete(job);
      this.#finished();
    }
    this.#timer = setTimeout(() => this.#goOn());
  }
}

/** Gives what `make` made, and calls it again only for a new key. @template T */
export class Latest {
  /** @type {{key: string, value: T} | undefined} */
  #kept;

  /** @param {string} key @param {() => T} make */
  get(key, make) {
    if (this.#kept?.key !== key) this.#kept = { key, value: make() };
    return this.#kept.value;
  }
}
