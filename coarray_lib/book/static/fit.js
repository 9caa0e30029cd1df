// Fits a page to its screen. A formula that is too wide is broken into lines, and whatever still
// has to scroll says so and can be reached by keyboard. The looks of both are in fit.css.
"use strict";

(() => {
  const FORMULA = "span.math, div.math > mjx-container";
  const TAG = /\\tag\{([\w ,.]+)\}/;
  const RELATIONS = new Set("=≐≈≃≡≠<>≤≥≷∝←→");
  const SIGNS = new Set("+−");
  const OPENING = new Set("([{⟨");
  const CLOSING = new Set(")]}⟩");
  // Pixels. A slanted letter may stand out of its box by as much.
  const SLACK = 2;

  /** @typedef {(atom: Element, before: Element[]) => boolean} Rule whether a line may start here */

  /**
   * Takes an equation's number out of its TeX, so that it stays in sight and needs no room on the
   * left. A number that belongs to one row, or that a label refers to, is left to MathJax.
   * @param {Element} block
   */
  function liftNumber(block) {
    const tex = block.textContent ?? "";
    const tag = TAG.exec(tex);
    const rest = tex.replace(TAG, "");
    if (!tag || block.childElementCount || /\\tag|\\label/.test(rest)) return;
    const number = document.createElement("span");
    number.className = "eqno";
    number.textContent = `(${tag[1]})`;
    block.replaceChildren(number, rest);
  }

  /**
   * The character of an operator or a bracket, which MathJax gives only in a class name.
   * @param {Element} atom
   */
  function symbol(atom) {
    const base = atom.matches("mjx-msub, mjx-msup, mjx-msubsup") ? atom.children[0] : atom;
    const glyphs = base.querySelectorAll("mjx-c");
    const code = glyphs.length === 1 && /mjx-c([0-9A-F]+)/.exec(glyphs[0].className);
    return code ? String.fromCodePoint(parseInt(code[1], 16)) : "";
  }

  /** @param {Element} atom */
  function isQuad(atom) {
    const space = atom.querySelector(":scope > mjx-mspace:only-child");
    return space instanceof HTMLElement && parseFloat(space.style.width) >= 1;
  }

  /** @param {Element} atom */
  const isRelation = (atom) => RELATIONS.has(symbol(atom));

  /** @type {Rule} */
  const continuesChain = (atom, before) => isRelation(atom) && before.some(isRelation);

  /** @type {Rule} */
  function startsTerm(atom) {
    // MathJax sets a medium space, "3", before a sign that stands between two terms.
    return isRelation(atom) || (SIGNS.has(symbol(atom)) && atom.getAttribute("space") === "3");
  }

  /**
   * Gathers a row's atoms into parts, which start where the first rule says, outside brackets.
   * The next rule divides each part, so a line breaks there only if the part is too wide.
   * @param {Element} row
   * @param {Rule[]} rules
   */
  function divide(row, [startsPart, ...finer]) {
    if (!startsPart) return;
    const atoms = [...row.children];
    let depth = 0;
    for (const [i, atom] of atoms.entries()) {
      if (i === 0 || (depth === 0 && startsPart(atom, atoms.slice(0, i)))) {
        row.append(document.createElement("formula-part"));
      }
      if (OPENING.has(symbol(atom))) depth += 1;
      if (CLOSING.has(symbol(atom))) depth -= 1;
      row.lastElementChild?.append(atom);
    }
    for (const part of row.children) divide(part, finer);
  }

  /** @param {Element} formula */
  function allowBreaks(formula) {
    const row = formula.querySelector("mjx-math:not([width=full])");
    if (!row || formula.classList.contains("in-parts")) return;
    formula.classList.add("in-parts");
    if (row.hasAttribute("display")) {
      // The parts keep a gap of their own, which a line break takes away.
      const quads = [...row.children].filter(isQuad);
      divide(row, [isQuad, continuesChain, startsTerm]);
      for (const quad of quads) quad.remove();
    } else {
      divide(row, [startsTerm]);
      for (const part of row.children) watch(part);
    }
  }

  /** @param {Element} box */
  function hidesSomething(box) {
    // An inline formula in parts is no box any more, though Firefox gives it a width to scroll.
    if (!box.clientWidth) return false;
    const margin = parseFloat(getComputedStyle(box).paddingRight);
    return box.scrollWidth - box.clientWidth > margin + SLACK;
  }

  /** @param {Element} box */
  function markEnds(box) {
    const toTheRight = box.scrollWidth - box.clientWidth - box.scrollLeft;
    box.classList.toggle("more-left", box.scrollLeft > SLACK);
    box.classList.toggle("more-right", toTheRight > SLACK);
  }

  /** @param {Element[]} boxes Each step takes them all, so that the page is laid out only once. */
  function fit(boxes) {
    // They are measured without their hint, which would change the result.
    for (const box of boxes) box.classList.remove("scrolls");
    const formulas = boxes.filter((box) => box.matches(FORMULA));
    formulas.filter(hidesSomething).forEach(allowBreaks);
    const scrollers = boxes.filter(hidesSomething);
    for (const box of scrollers) {
      box.classList.add("scrolls");
      box.setAttribute("tabindex", "0");
    }
    scrollers.forEach(markEnds);
  }

  // A box also changes its size when it is unfolded. An observer must not resize what it
  // observes, so the work waits for the next frame.
  const sizes = new ResizeObserver((entries) => {
    requestAnimationFrame(() => fit(entries.map(({ target }) => target)));
  });

  /** @param {Element} box */
  function watch(box) {
    sizes.observe(box);
    box.addEventListener("scroll", () => markEnds(box));
  }

  async function start() {
    await Reflect.get(window, "MathJax")?.startup?.promise;
    await document.fonts.ready;
    const page = document.querySelector(".bd-article") ?? document.body;
    for (const box of page.querySelectorAll(":not(span, svg *, mjx-container *)")) {
      if (getComputedStyle(box).overflowX === "auto") watch(box);
    }
    page.querySelectorAll("span.math").forEach(watch);
  }

  // This script is deferred, and comes before MathJax.
  document.querySelectorAll("div.math:not(.amsmath)").forEach(liftNumber);
  addEventListener("load", start);
  addEventListener("beforeprint", () => {
    document.querySelectorAll("div.math > mjx-container").forEach(allowBreaks);
  });
})();
