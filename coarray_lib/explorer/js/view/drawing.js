// A drawing is a list of marks. From frame to frame, only what differs reaches the page.

const SVG = "http://www.w3.org/2000/svg";

/** @typedef {{tag: string, attributes: Record<string, string | number>, text?: string}} Mark */

export class Drawing {
  element = document.createElementNS(SVG, "svg");
  /** @type {Mark[]} */
  #marks = [];

  /** @param {Mark[]} marks */
  show(marks) {
    const nodes = [...this.element.children];
    marks.forEach(({ tag, attributes, text }, i) => {
      const old = this.#marks[i]?.tag === tag ? this.#marks[i] : undefined;
      const node = old ? nodes[i] : document.createElementNS(SVG, tag);
      for (const [name, value] of Object.entries(attributes)) {
        if (value !== old?.attributes[name]) node.setAttribute(name, String(value));
      }
      if (text !== old?.text) node.textContent = text ?? "";
      if (!nodes[i]) this.element.append(node);
      else if (!old) nodes[i].replaceWith(node);
    });
    for (const spare of nodes.slice(marks.length)) spare.remove();
    this.#marks = marks;
  }
}

/**
 * One path from many pieces, which a browser draws faster than many paths.
 * @param {string} kind @param {string[]} pieces @returns {Mark}
 */
export function path(kind, pieces) {
  return { tag: "path", attributes: { class: kind, d: pieces.join("") } };
}

/** @param {string} text @param {number} x @param {number} y @returns {Mark} */
export function label(text, x, y, kind = "cx-middle") {
  return { tag: "text", attributes: { class: kind, x, y }, text };
}

/**
 * Pieces of paths.
 * @satisfies {Record<string, (x: number, y: number, ...sizes: number[]) => string>}
 */
export const SHAPES = {
  line: (x, y, toX, toY) => `M${x},${y}L${toX},${toY}`,
  box: (x, y, width, height) => `M${x},${y}h${width}v${height}h${-width}z`,
  dot: (x, y, r) => `M${x - r},${y}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`,
  triangle: (x, y, r) => `M${x},${y - 1.2 * r}l${1.1 * r},${1.9 * r}h${-2.2 * r}z`,
  diamond: (x, y, r) => `M${x},${y - r}l${r},${r}l${-r},${r}l${-r},${-r}z`,
  cross: (x, y, r) => `M${x - r},${y - r}l${2 * r},${2 * r}m0,${-2 * r}l${-2 * r},${2 * r}`,
  arrow(x, y, toX, toY) {
    const angle = Math.atan2(toY - y, toX - x);
    const barb = Math.min(7, 0.45 * Math.hypot(toX - x, toY - y));
    const [left, right] = [angle - 0.45, angle + 0.45].map(
      (side) => `${toX - barb * Math.cos(side)},${toY - barb * Math.sin(side)}`,
    );
    return `M${x},${y}L${toX},${toY}M${left}L${toX},${toY}L${right}`;
  },
};

/** A curve through the points, broken where one is not finite. @param {number[][]} points */
export function curve(points) {
  return points.map(([x, y], i) => {
    const joined = i > 0 && Number.isFinite(points[i - 1][1]);
    return Number.isFinite(y) ? `${joined ? "L" : "M"}${x.toFixed(1)},${y.toFixed(1)}` : "";
  });
}
