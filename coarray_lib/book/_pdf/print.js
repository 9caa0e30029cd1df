// Turns a page of the site into pages of a book, in the browser that is about to print it.

/** @typedef {{part: string, title: string, address: string, first_page: number}} Chapter */

// What serves only a screen, and the code that the site folds. The parameters stay, since the
// code in the text uses them.
const LEFT_OUT = `
  .headerlink, .figure-files, .figure-moved, .claim-links, .notebook-link, .repository-links,
  .on-dark, .ledger-filter, .run-settings > ul,
  .cell:not(.tag_parameters) details.hide:has(.cell_input)`;
const SHORT_CODE = 16; // lines, which stay on one page

/**
 * @param {string} selector @param {ParentNode} within
 * @returns {HTMLElement[]}
 */
const all = (selector, within = document) =>
  [...within.querySelectorAll(selector)].filter((element) => element instanceof HTMLElement);

/** @param {Node | null | undefined} node */
const textOf = (node) => (node?.textContent ?? "").replace(/\s+/g, " ").trim();

/** @param {string} tag @param {string} className @param {...(Node | string)} children */
function make(tag, className, ...children) {
  const element = document.createElement(tag);
  element.className = className;
  element.append(...children);
  return element;
}

/** @param {string} address @param {...(Node | string)} children */
const linkTo = (address, ...children) =>
  Object.assign(make("a", "", ...children), { href: address });

/** What the title page says, from the site's sidebar and footer. */
export function readCover() {
  const lines = [...all(".extra_footer"), ...all(".component-author")].map(textOf);
  return { title: textOf(document.querySelector(".logo__title")) || document.title, lines };
}

/** The book's pages, from the site's sidebar. */
export function readContents() {
  return [...document.querySelectorAll("nav.bd-links a")]
    .filter((link) => link instanceof HTMLAnchorElement)
    .filter((link) => link.protocol === "file:")
    .map((link) => ({
      part: textOf(link.closest("ul.bd-sidenav")?.previousElementSibling?.closest(".caption")),
      title: textOf(link),
      address: link.href.split("#")[0],
    }));
}

/**
 * @param {string} style @param {{title: string, lines: string[]}} cover
 * @param {string} edition @param {Chapter[]} chapters
 */
export async function setFrontMatter(style, cover, edition, chapters) {
  const titlePage = make(
    "div",
    "cover",
    make("h1", "", cover.title),
    ...cover.lines.map((line) => make("p", "", line)),
    make("p", "edition", edition),
  );
  const contents = make("div", "contents-page", make("h1", "", "Contents"));
  chapters.forEach(({ part, title, address, first_page }, i) => {
    if (part && part !== chapters[i - 1]?.part) contents.append(make("h2", "", part));
    const number = make("span", "", `${first_page}`);
    contents.append(linkTo(address, make("span", "", title), number));
  });
  start(`${style} @page { @bottom-center { content: none; } }`, location.href);
  document.body.append(titlePage, contents);
  await loaded();
}

/**
 * Returns the id and the title of each section.
 * @param {string} style @param {string} html of the chapter's page
 * @param {Chapter} chapter @param {string[]} addresses of all the book's pages
 */
export async function setChapter(style, html, chapter, addresses) {
  const mathJax = Reflect.get(window, "MathJax");
  await mathJax?.startup.promise;
  const margins = `
    @page { @top-center { content: "${CSS.escape(chapter.title)}"; } }
    @page :first { counter-set: page ${chapter.first_page}; @top-center { content: none; } }`;
  start(style + margins, chapter.address);

  const page = new DOMParser().parseFromString(html, "text/html");
  const [article] = all("article.bd-article", page);
  unfold(article);
  for (const element of all(LEFT_OUT, article)) element.remove();
  reword(article, chapter);
  document.body.append(article);
  unlinkFiles(article, addresses);
  mathJax?.typesetClear();
  mathJax?.texReset();
  await mathJax?.typesetPromise([article]);

  // Chromium notes where an id lands only if something links to it.
  const targets = all("[id]", article).map(({ id }) => linkTo(`#${id}`));
  document.body.append(make("div", "targets", ...targets));
  await loaded();
  fitToWidth(article);
  return all("section > h2", article).map((title) => [title.parentElement?.id, textOf(title)]);
}

/**
 * Empty the tab, for content whose links start from this address.
 * @param {string} style @param {string} address
 */
function start(style, address) {
  document.body.replaceChildren();
  document.documentElement.dataset.theme = "light";
  for (const element of all(".for-print", document.head)) element.remove();
  const base = Object.assign(make("base", "for-print"), { href: address });
  document.head.append(base, make("style", "for-print", style));
}

async function loaded() {
  for (const image of document.images) image.loading = "eager";
  await Promise.allSettled([...document.images].map((image) => image.decode()));
  document.body.getBoundingClientRect(); // a font loads once a layout needs it
  await document.fonts.ready;
}

/** @param {HTMLElement} article @param {Chapter} chapter */
function reword(article, chapter) {
  if (chapter.part) article.prepend(make("p", "part", chapter.part));
  for (const summary of all(".tag_parameters details.hide > summary", article)) {
    summary.textContent = "The parameters";
  }
  for (const still of all(".cx-still", article)) {
    const caption = `${still.querySelector("img")?.alt} On the site, this figure is live.`;
    still.querySelector("p")?.replaceWith(make("div", "figure-caption", make("p", "", caption)));
  }
  for (const code of all("pre", article)) {
    code.classList.toggle("short", (code.textContent ?? "").split("\n").length <= SHORT_CODE);
  }
}

/**
 * All opens but the ledger's verdicts. Each of those leads to its chapter, which has it in full.
 * @param {HTMLElement} article
 */
function unfold(article) {
  for (const details of article.querySelectorAll("details")) {
    const original = details.querySelector(`a[href$=".html#${CSS.escape(details.id)}"]`);
    const address = details.id && original?.getAttribute("href");
    const verdict = details.querySelector("summary .verdict");
    details.open = !(address && verdict);
    if (address && verdict) verdict.replaceWith(linkTo(address, verdict.cloneNode(true)));
  }
}

/**
 * A link to a file that is not in the book would lead to the printer's disk.
 * @param {HTMLElement} article @param {string[]} addresses
 */
function unlinkFiles(article, addresses) {
  for (const link of article.querySelectorAll("a")) {
    const inBook = addresses.includes(link.href.split(/[?#]/)[0]);
    if (link.protocol === "file:" && !inBook) link.removeAttribute("href");
  }
}

/**
 * Paper does not scroll, so what is too wide shrinks.
 * @param {HTMLElement} article
 */
function fitToWidth(article) {
  for (const element of all("mjx-container, table", article).reverse()) {
    let box = element.parentElement ?? article;
    while (!box.clientWidth && box.parentElement) box = box.parentElement;
    const { paddingLeft, paddingRight } = getComputedStyle(box);
    const room = box.clientWidth - parseFloat(paddingLeft) - parseFloat(paddingRight);
    const needed = Math.max(element.scrollWidth, element.offsetWidth);
    if (needed > room + 1) element.style.zoom = `${room / needed}`;
  }
}
