// What a reader would find cut off on this page, at this width. It looks at boxes and glyphs, and
// knows nothing of how the site goes about it.
async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const article = document.querySelector(".bd-article") ?? document.body;

  const SLACK = 3;
  const found = [];
  const report = (kind, element) => found.push([kind, element.textContent.trim().slice(0, 50)]);
  const edges = (element) => element.getBoundingClientRect();
  const overflow = (element) => getComputedStyle(element).overflowX;
  const margin = (element) => parseFloat(getComputedStyle(element).paddingRight);
  const hides = (element) => element.scrollWidth > element.clientWidth + margin(element) + SLACK;
  function startOfText(element) {
    const range = document.createRange();
    range.selectNodeContents(element);
    return range.getClientRects()[0].left;
  }

  // A folded line must be whole too.
  const folds = all("details", article);
  folds.forEach((fold) => (fold.open = false));
  all("details > summary", article)
    .filter((line) => hides(line) && overflow(line) !== "visible")
    .forEach((line) => report("folded line cut short", line));
  folds.forEach((fold) => (fold.open = true));
  for (let frame = 0; frame < 6; frame++) await new Promise(requestAnimationFrame);

  const root = document.documentElement;
  if (root.scrollWidth > root.clientWidth) report("page too wide", document.querySelector("h1"));

  const boxes = all(":not(svg *, pre *, mjx-container *)", article)
    .concat(all("mjx-math > *, .prev-next-area a"))
    .filter((box) => box.clientWidth > SLACK && hides(box) && overflow(box) !== "visible");
  const scrollers = boxes.filter((box) => overflow(box) === "auto");
  for (const box of boxes) {
    // Formulas come below. A label of a live figure, or the title in a bar, may be shortened.
    const isExempt = box.closest(".math, .coarray-explorer, body > nav");
    if (overflow(box) !== "auto" && !isExempt) report("text cut short", box);
  }
  for (const box of scrollers) {
    const signs = ["::before", "::after"].map((side) => getComputedStyle(box, side).content);
    if (!signs.some((sign) => sign.includes("→"))) report("no sign of more", box);
    if (box.tabIndex < 0) report("no keyboard", box);
    if (box.matches("pre") && startOfText(box) > edges(box).left + box.clientWidth / 2) {
      report("code pushed aside", box);
    }
  }

  // The span of a formula's glyphs, and the window through which they are seen.
  function measure(formula) {
    const glyphs = all("mjx-c:not(mjx-labels *, mjx-ext *)", formula).map(edges);
    const frames = [{ left: 0, right: root.clientWidth }];
    for (let box = formula; box !== article; box = box.parentElement) {
      if (overflow(box) !== "visible" && box.clientWidth) frames.push(edges(box));
    }
    frames.push(...scrollers.filter((box) => formula.contains(box)).map(edges));
    const left = Math.max(...frames.map((frame) => frame.left));
    const right = Math.min(...frames.map((frame) => frame.right));
    return {
      hidesLeft: glyphs.some((glyph) => glyph.left < left - SLACK),
      hidesRight: glyphs.some((glyph) => glyph.right > right + SLACK),
      seen: glyphs.filter((glyph) => glyph.left >= left && glyph.right <= right),
    };
  }
  const overlap = (a, b) =>
    a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;

  // In a table that scrolls, a formula may be out of sight as any text is.
  const inScrollingTable = (formula) => scrollers.includes(formula.closest("table")?.parentElement);
  const formulas = all("mjx-container", article).filter(
    (formula) => formula.checkVisibility() && !inScrollingTable(formula),
  );
  for (const formula of formulas) {
    const { hidesLeft, seen } = measure(formula);
    if (hidesLeft) report("formula opens without its left end", formula);
    const numbers = all(".eqno, mjx-labels mjx-mtd", formula.parentElement).map(edges);
    const covers = (number) => seen.some((glyph) => overlap(number, glyph));
    if (numbers.some(covers)) report("number covers formula", formula);
  }
  scrollers.forEach((box) => box.scrollTo({ left: box.scrollWidth, behavior: "instant" }));
  for (const formula of formulas) {
    if (measure(formula).hidesRight) report("formula's right end out of reach", formula);
  }
  scrollers.forEach((box) => box.scrollTo({ left: 0, behavior: "instant" }));
  return JSON.stringify(found);
};
