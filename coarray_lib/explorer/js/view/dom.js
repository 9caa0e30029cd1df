// Making elements. Strings become text nodes and never markup, whoever wrote them.

/** @typedef {Record<string, string | number | boolean | undefined>} Attributes */

/** @template {Element} E @param {E} element @param {Attributes} attributes */
export function withAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined) element.removeAttribute(name);
    else if (element.getAttribute(name) !== String(value))
      element.setAttribute(name, String(value));
  }
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {(Node | string)[]} children
 */
export function html(tag, attributes = {}, ...children) {
  const element = withAttributes(document.createElement(tag), attributes);
  element.append(...children);
  return element;
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag @param {Attributes} attributes @param {(Node | string)[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  element.append(...children);
  return withAttributes(element, attributes);
}

/** @param {string} label @param {() => void} action @param {Attributes} attributes */
export function button(label, action, attributes = {}) {
  const element = html("button", { type: "button", ...attributes }, label);
  element.addEventListener("click", action);
  return element;
}

/** Leaves equal text alone, for a reader who has selected it or listens to it. @param {Element} element @param {string} text */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * As `replaceChildren`, but what has not changed stays, and need not be laid out again.
 * @param {Element} parent @param {Node[]} children
 */
export function setChildren(parent, children) {
  const old = [...parent.childNodes];
  children.forEach((child, i) => {
    if (!old[i]) parent.append(child);
    else if (!old[i].isEqualNode(child)) old[i].replaceWith(child);
  });
  for (const spare of old.slice(children.length)) spare.remove();
}

/** One path from many pieces, which a browser draws faster than many paths. @param {string} kind @param {string[]} pieces */
export function path(kind, pieces) {
  return svg("path", { class: kind, d: pieces.join("") });
}

/** @param {string} text @param {number} x @param {number} y @param {string} kind */
export function label(text, x, y, kind = "cx-middle") {
  return svg("text", { x, y, class: kind }, text);
}

/** Pieces of paths. @satisfies {Record<string, (x: number, y: number, ...sizes: number[]) => string>} */
export const SHAPES = {
  line: (x, y, toX, toY) => `M${x},${y}L${toX},${toY}`,
  box: (x, y, width, height) => `M${x},${y}h${width}v${height}h${-width}z`,
  dot: (x, y, r) => `M${x - r},${y}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`,
  triangle: (x, y, r) => `M${x},${y - 1.2 * r}l${1.1 * r},${1.9 * r}h${-2.2 * r}z`,
  cross: (x, y, r) => `M${x - r},${y - r}l${2 * r},${2 * r}m0,${-2 * r}l${-2 * r},${2 * r}`,
};

/** A curve through the points, broken where one is not finite. @param {number[][]} points */
export function curve(points) {
  return points.map(([x, y], i) => {
    const joined = i > 0 && Number.isFinite(points[i - 1][1]);
    return Number.isFinite(y) ? `${joined ? "L" : "M"}${x.toFixed(1)},${y.toFixed(1)}` : "";
  });
}
