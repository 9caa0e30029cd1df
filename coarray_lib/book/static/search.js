// The site's search, over the passages that _search.py gathers. A passage ranks by how much of its
// title, or of a term that it introduces, is the query, and only then by how often it has the words.
// A classic script, since a browser loads no module from file://.
"use strict";

(() => {
  /**
   * @typedef {object} Passage
   * @property {string} address
   * @property {string} page
   * @property {"section" | "statement" | "object"} kind
   * @property {string[]} names
   * @property {string} text
   * @property {string[]} terms
   *
   * @typedef {{start: number, end: number}} Hit
   * @typedef {(text: string) => Hit[]} Finder
   * @typedef {{passage: Passage, count: number, points: number}} Result
   *
   * @typedef {object} Query
   * @property {Finder} whole
   * @property {Finder[]} words each on its own, if there are several
   * @property {Finder} initials
   * @property {string} name as typed, without the library's prefix
   * @property {boolean} isCode whether it is spelt as only code is
   */

  /** @type {{coarrayPassages: Passage[], stopwords: string[], Stemmer: any}} */
  const { coarrayPassages: passages, stopwords, Stemmer } = /** @type {any} */ (window);
  const stemmer = new Stemmer();
  const skipped = new Set([...stopwords, "what", "how", "why", "do", "does", "i", "my", "an"]);
  const NUMBERED = ["theorem", "proposition", "lemma", "corollary", "definition", "equation"];
  const GAP = "[\\s\\p{Pd}_.()]{0,2}";
  const POINTS = { exact: 30, title: 13, term: 12, heading: 9, chapter: 3, mentions: 2, object: 1 };
  const titles = new Set(passages.map(({ page }) => page));

  /** @type {Map<string, string>} */
  const folded = new Map();

  /**
   * Lower case without accents, letter for letter, so that a hit's place is the same in both.
   * @param {string} text
   */
  function fold(text) {
    const plain = (/** @type {string} */ letter) => letter.normalize("NFD").charAt(0);
    if (!folded.has(text)) folded.set(text, text.replace(/[^ -~]/g, plain).toLowerCase());
    return folded.get(text) ?? "";
  }

  /** @param {string} text */
  const wordsOf = (text) => [...(fold(text).match(/\d+[a-d]?\b|\d+|\p{L}+/gu) ?? [])];

  /**
   * @param {RegExp} pattern
   * @param {(found: string) => boolean} accepts
   * @returns {Finder}
   */
  const finder = (pattern, accepts) => (text) => {
    const plain = fold(text);
    const hits = [...plain.matchAll(pattern)].filter((match) => accepts(match[0]));
    return hits.map(({ index, 0: found }) => ({ start: index, end: index + found.length }));
  };

  /**
   * Finds these letters with any ending, wherever they have a space or a dash between them.
   * @param {string} letters
   */
  function lettersFinder(letters) {
    const stem = stemmer.stemWord(letters);
    const shared = [...stem].filter((_, i) => letters.startsWith(stem.slice(0, i + 1)));
    const ending = /\d[a-d]?$/.test(letters) ? "(?![\\p{L}\\d])" : "\\p{L}*";
    return finder(new RegExp(`(?<![\\p{L}\\d])${shared.join(GAP)}${ending}`, "gu"), (found) => {
      const word = wordsOf(found).join("");
      return stemmer.stemWord(word) === stem || (letters.length > 3 && word.startsWith(letters));
    });
  }

  /**
   * Finds "Cramér-Rao bound" for "crb".
   * @param {string} letters
   */
  function initialsFinder(letters) {
    const words = [...letters].map((letter) => `${letter}\\p{L}+`).join("[\\s-](?:to[\\s-])?");
    return finder(new RegExp(`(?<!\\p{L})${words}`, "gu"), () => letters.length > 2);
  }

  /**
   * Before a number, "prop" is a proposition, and "figure" is as the book writes it.
   * @param {string} word
   */
  function asLabel(word) {
    if (word === "figure") return "fig";
    const isShort = word.length > 1 && !skipped.has(word);
    return NUMBERED.find((kind) => isShort && kind.startsWith(word)) ?? word;
  }

  /**
   * @param {string} typed
   * @returns {Query | null}
   */
  function parse(typed) {
    const name = typed.normalize().trim().replace(/^(ca|coarray_lib)\.|\(\)$/g, "");
    const typedWords = wordsOf(name);
    const hasNumber = (/** @type {number} */ i) => /^\d/.test(typedWords[i + 1] ?? "");
    const all = typedWords.map((word, i) => (hasNumber(i) ? asLabel(word) : word));
    if (all.length === 0) return null;
    const telling = all.filter((word) => !skipped.has(word));
    const phrase = all.slice(Math.max(0, all.indexOf(telling[0] ?? ""))).join("");
    // A number belongs to the word before it.
    const words = telling.join(" ").replace(/(\p{L}) (\d)/gu, "$1$2").split(" ");
    return {
      whole: lettersFinder(phrase),
      words: words.length > 1 ? words.map(lettersFinder) : [],
      initials: initialsFinder(phrase),
      name,
      isCode: /[._(]|[a-z][A-Z]/.test(typed),
    };
  }

  /**
   * From 0 to 1: how much of the best of these titles or terms the query is.
   * @param {string[]} names
   * @param {Query} query
   */
  function share(names, { whole, words, initials }) {
    const size = (/** @type {string} */ text) =>
      wordsOf(text).filter((word) => !skipped.has(word)).join("").length;
    const shares = names.map((name) => {
      /** @param {Finder} find */
      function covered(find) {
        const [hit] = find(name);
        return hit ? 0.5 + (0.5 * size(name.slice(hit.start, hit.end))) / (size(name) || 1) : 0;
      }
      const scattered = words.reduce((sum, find) => sum + covered(find), 0) / (words.length || 1);
      return Math.max(covered(whole), covered(initials), 0.6 * scattered);
    });
    return Math.max(0, ...shares) ** 2;
  }

  /**
   * The points that a passage has for what it is called and what it introduces.
   * @param {Passage} passage
   * @param {Query} query
   */
  function standing({ kind, names, terms, page }, query) {
    const [name = ""] = names;
    if (kind === "statement") {
      const isNamed = /\d/.test(query.name) && names.some((one) => query.whole(one).length);
      return isNamed ? POINTS.exact : 0;
    }
    if (kind === "object") {
      if (query.isCode && name.endsWith(`.${query.name}`)) return POINTS.exact;
      return POINTS.object * share(name.split(".").slice(-1), query);
    }
    // A heading that repeats a chapter's title, as in the ledger, only points to that chapter.
    const points = name === page ? POINTS.title : titles.has(name) ? 0 : POINTS.heading;
    const own = Math.max(points * share(name.split(": "), query), POINTS.term * share(terms, query));
    return own + POINTS.chapter * share([page], query);
  }

  /**
   * How often a passage has the query. Its words count for less when they are scattered.
   * @param {Passage} passage
   * @param {Query} query
   */
  function mentions({ kind, names, terms, text }, { whole, words, initials }) {
    if (kind === "statement") return 0;
    const all = `${names[0]?.replace("coarray_lib.", "")} ${text}`;
    const scattered = words.length ? Math.min(...words.map((find) => find(all).length)) : 0;
    const speltOut = [...names, ...terms].filter((name) => initials(name).length);
    return whole(all).length + speltOut.length + scattered / 4;
  }

  /**
   * From 0 to 1: how much these passages dwell on the query.
   * @param {Result[]} results
   */
  function density(results) {
    const count = results.reduce((sum, result) => sum + result.count, 0);
    const length = results.reduce((sum, result) => sum + result.passage.text.length, 0);
    return count / (count + 1 + length / 1000);
  }

  /**
   * The best passage of each page, and the library's names that fit, from the best down.
   * @param {Query} query
   */
  function rank(query) {
    const all = passages.map((passage) => ({ passage, count: mentions(passage, query), points: 0 }));
    const found = all.filter(({ passage, count }) =>
      passage.kind === "statement" ? standing(passage, query) : count,
    );
    for (const result of found) {
      const { page, kind } = result.passage;
      const around = kind === "section" ? all.filter(({ passage }) => passage.page === page) : [];
      const dwelling = density([result]) + density(around);
      result.points = standing(result.passage, query) + POINTS.mentions * dwelling;
    }
    /** @type {Map<string, Passage>} */
    const best = new Map();
    for (const { passage } of found.sort((a, b) => b.points - a.points)) {
      const standsAlone = passage.kind === "object" && standing(passage, query) > 0;
      const key = standsAlone ? passage.address : passage.page;
      if (!best.has(key)) best.set(key, passage);
    }
    const ranked = [...best.values()];
    // A plain word that is also a function, as "coprime" is, has that after its explanation.
    const named = ranked.findIndex(({ names }) => names[0] === `coarray_lib.${query.name}`);
    if (named > 1) ranked.splice(1, 0, ...ranked.splice(named, 1));
    return ranked;
  }

  /**
   * @param {string} text
   * @param {Query} query
   */
  function hitsIn(text, { whole, words, initials }) {
    const kinds = [whole(text), words.flatMap((find) => find(text)), initials(text)];
    return (kinds.find((hits) => hits.length) ?? []).sort((a, b) => a.start - b.start);
  }

  /**
   * An element with the text, in which the query is highlighted.
   * @template {"a" | "p"} Tag
   * @param {Tag} tag
   * @param {string} text
   * @param {Hit[]} hits
   */
  function highlighted(tag, text, hits) {
    const element = document.createElement(tag);
    let done = 0;
    for (const { start, end } of hits) {
      if (start < done) continue;
      const mark = document.createElement("span");
      mark.className = "highlighted";
      mark.textContent = text.slice(start, end);
      element.append(text.slice(done, start), mark);
      done = end;
    }
    element.append(text.slice(done));
    return element;
  }

  /**
   * @param {Passage} passage
   * @param {Query} query
   */
  function item({ address, page, kind, names, text }, query) {
    const name = names.find((one) => query.whole(one).length) ?? names[0] ?? "";
    const title = kind === "object" || name === page ? name : `${page} › ${name}`;
    const link = highlighted("a", title, hitsIn(title, query));

    const first = query.whole(name).length ? 0 : (hitsIn(text, query)[0]?.start ?? 0);
    const start = first < 100 ? 0 : text.indexOf(" ", first - 100) + 1;
    const words = text.slice(start, start + 260);
    const rest = start + words.length < text.length ? words.replace(/\s\S*$/, " …") : words;
    const excerpt = (start ? "… " : "") + rest;
    const context = highlighted("p", excerpt, hitsIn(excerpt, query));
    context.className = "context";

    // Sphinx highlights these on the page. It takes them letter for letter, so they are its own.
    const found = hitsIn(text, query).map((hit) => text.slice(hit.start, hit.end).toLowerCase());
    const spellings = new Set(found.join(" ").match(/\S{3,}/g)?.filter((one) => !skipped.has(one)));
    const target = new URL(address, location.href);
    if (spellings.size) target.searchParams.set("highlight", [...spellings].join(" "));
    link.href = target.href;

    const element = document.createElement("li");
    element.append(link, context);
    return element;
  }

  /** @param {string} typed */
  function show(typed) {
    const place = document.getElementById("search-results");
    place?.replaceChildren();
    const query = parse(typed.slice(0, 200));
    if (!query) return;
    const list = document.createElement("ul");
    list.className = "search";
    list.append(...rank(query).map((passage) => item(passage, query)));
    const count = list.childElementCount;
    const summary = document.createElement("p");
    summary.className = "search-summary";
    summary.textContent = count
      ? `${count} ${count === 1 ? "result" : "results"}`
      : "No section has all of these words. Try fewer, or check their spelling.";
    place?.append(summary, list);
  }

  function start() {
    const typed = new URLSearchParams(location.search).get("q") ?? "";
    show(typed);
    for (const field of document.querySelectorAll("input")) {
      if (field.name !== "q") continue;
      field.value = typed;
      // Another search needs no new page.
      field.form?.addEventListener("submit", (event) => {
        event.preventDefault();
        field.closest("dialog")?.close();
        history.replaceState(null, "", `?${new URLSearchParams({ q: field.value })}`);
        show(field.value);
      });
    }
  }

  document.addEventListener("DOMContentLoaded", start);
})();
