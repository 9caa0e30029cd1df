// Opens the verdict that the address points to, marks what was searched for, and filters the ledger.
// A classic script, since a browser loads no module from file://.
"use strict";

(() => {
  /**
   * @param {string} selector
   * @param {ParentNode} within
   * @returns {HTMLDetailsElement[]}
   */
  const cardsIn = (selector, within = document) =>
    [...within.querySelectorAll(selector)].filter((card) => card instanceof HTMLDetailsElement);

  /**
   * @template {keyof HTMLElementTagNameMap} Tag
   * @param {Tag} tag
   * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
   * @param {...(Node | string)} children
   * @returns {HTMLElementTagNameMap[Tag]}
   */
  function make(tag, properties, ...children) {
    const element = document.createElement(tag);
    Object.assign(element, properties);
    element.append(...children);
    return element;
  }

  /**
   * Lower case without accents, so that "cramer" finds Cramér.
   * @param {string} text
   */
  const fold = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

  /**
   * Finds a word's letters at the start of a word, wherever a dash or a space stands between them.
   * @param {string} word
   */
  function pattern(word) {
    const letters = [...word.replace(/\p{Pd}/gu, "")];
    const escaped = letters.map((letter) => letter.replace(/[\\^$.*+?()[\]{}|/]/, "\\$&"));
    return new RegExp(`(?<!\\p{L})${escaped.join("[\\s\\p{Pd}.]{0,2}")}`, "u");
  }

  /** @param {Element} card */
  const chapterOf = (card) => card.closest("section")?.querySelector("h3")?.firstChild?.textContent;

  /**
   * Builds the controls in `place`. Their state is the address's query, as in ?verdict=fails.
   * @param {Element} place
   * @returns {() => void} a function that clears the filter
   */
  function addFilter(place) {
    const cards = cardsIn("details.claim");
    // Taken before MathJax replaces the TeX, so that "kappa" finds κ.
    const texts = cards.map((card) => fold(`${chapterOf(card)} ${card.textContent}`));
    const query = new URLSearchParams(location.search);

    /**
     * @param {string} name of the data attribute
     * @param {(card: HTMLElement) => string | null | undefined} label
     */
    function menu(name, label) {
      const labels = new Map(cards.map((card) => [card.dataset[name] ?? "", label(card) ?? ""]));
      const options = [...labels].map(([value, text]) => new Option(text, value));
      const select = make("select", { name }, new Option("all", ""), ...options);
      select.value = labels.has(query.get(name) ?? "") ? (query.get(name) ?? "") : "";
      return select;
    }

    const menus = [
      menu("verdict", (card) => card.querySelector(".verdict")?.textContent),
      menu("origin", (card) => (card.dataset.origin === "ours" ? "ours" : "the paper's")),
      menu("chapter", chapterOf),
    ];
    const search = make("input", { type: "search", name: "text", value: query.get("text") ?? "" });
    const controls = [...menus, search];
    const count = make("output", {});
    const unfold = make("button", { type: "button" }, "Open all");
    const reset = make("button", { type: "button" }, "Clear the filter");
    const titles = ["Verdict", "Whose claim", "Chapter", "Text"];
    place.append(
      ...controls.map((control, i) => make("label", {}, titles[i] ?? "", control)),
      make("p", {}, count, unfold, reset),
    );

    function show() {
      const words = fold(search.value).split(/\s+/).map(pattern);
      cards.forEach((card, i) => {
        const chosen = menus.every(({ name, value }) => !value || card.dataset[name] === value);
        card.hidden = !chosen || !words.every((word) => word.test(texts[i] ?? ""));
      });
      for (const section of document.querySelectorAll("section section")) {
        const inside = cardsIn("details.claim", section);
        const empty = inside.length > 0 && inside.every((card) => card.hidden);
        section.toggleAttribute("hidden", empty && !section.contains(place));
      }
      count.value = `${cards.filter((card) => !card.hidden).length} of ${cards.length} claims`;
      reset.hidden = controls.every(({ value }) => !value);
    }

    function update() {
      show();
      const set = controls.filter(({ value }) => value).map(({ name, value }) => [name, value]);
      const address = new URL(location.href);
      address.search = new URLSearchParams(set).toString();
      // On a reload, a card that the address points to would clear the filter.
      if (set.length) address.hash = "";
      history.replaceState(null, "", address);
    }

    function clear() {
      for (const control of controls) control.value = "";
      update();
    }

    place.addEventListener("input", update);
    reset.addEventListener("click", clear);
    unfold.addEventListener("click", () => {
      const open = unfold.textContent === "Open all";
      for (const card of cards) card.open = open;
      unfold.textContent = open ? "Close all" : "Open all";
    });
    show();
    return clear;
  }

  function start() {
    const place = document.querySelector(".ledger-filter");
    const clearFilter = place && addFilter(place);

    /** @param {string} hash */
    function reveal(hash) {
      const target = document.getElementById(hash.slice(1));
      if (!target) return;
      const filteredOut = target.closest("details.claim[hidden], section[hidden]");
      if (filteredOut) clearFilter?.();
      if (target instanceof HTMLDetailsElement) target.open = true;
      if (filteredOut) target.scrollIntoView();
    }

    // Sphinx would do this itself, but the theme's scripts make it take every page for the search.
    // @ts-expect-error: a constant of Sphinx's script
    if (new URLSearchParams(location.search).has("highlight")) SphinxHighlight.highlightSearchWords();

    reveal(location.hash);
    addEventListener("hashchange", () => reveal(location.hash));
    // A link to where the address already points raises no hashchange.
    addEventListener("click", ({ target }) => {
      const link = target instanceof Element && target.closest('a[href^="#"]');
      if (link instanceof HTMLAnchorElement) reveal(link.hash);
    });
  }

  document.addEventListener("DOMContentLoaded", start);
})();
