// @ts-check
"use strict";

/**
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @returns {T[]}
 */
function all(selector, type) {
  return [...document.querySelectorAll(selector)].flatMap((element) => (element instanceof type ? [element] : []));
}

/** @typedef {{field: string, first: bigint, last: bigint}} Span */

/** @type {Record<string, string>} */
const protocols = { icmp: "1", igmp: "2", tcp: "6", udp: "17", gre: "47", esp: "50", ah: "51", icmpv6: "58", sctp: "132" };

/**
 * @param {string} text
 * @returns {{value: bigint, bits: number} | null}
 */
function parseAddress(text) {
  const join = (/** @type {string[]} */ parts, /** @type {bigint} */ width) => parts.reduce((sum, part) => (sum << width) | BigInt(part), 0n);
  if (/^\d{1,3}(\.\d{1,3}){3}$/.test(text)) {
    return { value: join(text.split("."), 8n), bits: 32 };
  }
  const halves = text.split("::").map((half) => (half ? half.split(":") : []));
  const missing = 8 - halves.flat().length;
  if (halves.length > 2 || missing < 0 || (halves.length === 1 && missing > 0) || !halves.flat().every((part) => /^[0-9a-f]{1,4}$/.test(part))) {
    return null;
  }
  const parts = [...halves[0], ...Array(missing).fill("0"), ...(halves[1] ?? [])];
  return { value: join(parts.map((part) => `0x${part}`), 16n), bits: 128 };
}

/**
 * Reads one value of a term: a number, an address, a network or a range.
 * @param {string} field
 * @param {string} text
 * @returns {Span | null}
 */
function parseSpan(field, text) {
  const [from, to = from] = ((field === "proto" && protocols[text]) || text).split("-");
  if (field !== "src" && field !== "dst") {
    return /^\d+$/.test(from) && /^\d+$/.test(to) ? { field, first: BigInt(from), last: BigInt(to) } : null;
  }
  const [address, length] = from.split("/");
  const [first, last] = [parseAddress(address), parseAddress(length === undefined ? to : address)];
  if (!first || !last || (length !== undefined && !(/^\d+$/.test(length) && Number(length) <= first.bits))) {
    return null;
  }
  const host = length === undefined ? 0n : (1n << BigInt(first.bits - Number(length))) - 1n;
  return { field: field + (first.bits === 32 ? "4" : "6"), first: first.value & ~host, last: last.value | host };
}

/**
 * A word of the filter. A finding fits a term such as dport=22 if one of its packets has such a value, whatever its text says.
 * @typedef {{text: string, spans: Span[], isTerm: boolean, isUnknown: boolean}} Word
 * @param {string} text
 * @returns {Word}
 */
function parseWord(text) {
  const [, field, sign, list] = text.match(/^([a-z]+)(!?=)(.*)$/) ?? [];
  if (!field || (field === "hook" && sign === "=" && !list.includes(","))) {
    const spans = ["dport", "src", "dst"].flatMap((name) => parseSpan(name, text) ?? []);
    return { text, spans, isTerm: false, isUnknown: false };
  }
  const isKnown = sign === "=" && ["proto", "sport", "dport", "src", "dst"].includes(field);
  const spans = list.split(",").map((item) => (isKnown ? parseSpan(field, item) : null));
  return { text, spans: spans.flatMap((span) => span ?? []), isTerm: true, isUnknown: spans.includes(null) };
}

/**
 * @param {string} text
 * @returns {Span[]}
 */
function parseBounds(text) {
  return text.split(" ").flatMap((part) => {
    const [field, ranges] = part.split(":");
    return ranges.split(",").map((range) => range.split("-").map((end) => BigInt(`0x${end}`))).map(([first, last]) => ({ field, first, last }));
  });
}

/** @param {HTMLFormElement} form */
function startFilter(form) {
  const [input] = all("#words", HTMLInputElement);
  const [count] = all("#count", HTMLOutputElement);
  const [advice] = all("#advice", HTMLElement);
  const kinds = all("#filter [type=checkbox]", HTMLInputElement);
  const marks = all(".picture button", HTMLButtonElement);
  const groups = all("section, .commit", HTMLElement);
  const textOf = (/** @type {Element[]} */ ...elements) => elements.map((element) => element.textContent).join(" ").toLowerCase();
  /** A commit is also found by its subject and its author. */
  const headingOf = (/** @type {Element} */ element) => textOf(...(element.closest(".commit")?.querySelectorAll(":scope > h2, .byline :is(.author, code)") ?? []));
  const cards = all(".card", HTMLElement).map((element) => ({
    element,
    text: `${textOf(element)} ${headingOf(element)}`,
    bounds: element.dataset.bounds ? parseBounds(element.dataset.bounds) : null,
  }));
  /** @type {HTMLButtonElement | null} */
  let pressed = null;

  /**
   * @param {(typeof cards)[number]} card
   * @param {Word} word
   * @returns {boolean}
   */
  function fits({ text, bounds }, word) {
    const holds = word.spans.some((span) => bounds?.some((own) => own.field === span.field && own.first <= span.last && span.first <= own.last));
    // A term that is not understood must hide no finding.
    return bounds && word.isTerm ? holds || word.isUnknown : holds || text.includes(word.text);
  }

  /**
   * @param {Element | null} holder
   * @param {number} number
   */
  function recount(holder, number) {
    holder?.querySelector(".count")?.replaceChildren(String(number));
  }

  /** @returns {void} */
  function apply() {
    const words = input.value.toLowerCase().split(/\s+/).filter(Boolean).map(parseWord);
    const checked = new Set(kinds.filter((box) => box.checked).map((box) => box.value));
    const fitting = cards.filter((card) => words.every((word) => fits(card, word))).map((card) => card.element);
    const wanted = new Set(fitting.filter((card) => checked.has(card.dataset.kind ?? "")).map((card) => card.id));
    const idsOf = (/** @type {HTMLElement} */ mark) => (mark.dataset.cards ?? "").split(" ").filter((id) => wanted.has(id));
    const shown = pressed ? new Set(idsOf(pressed)) : wanted;
    cards.forEach(({ element }) => (element.hidden = !shown.has(element.id)));
    kinds.forEach((box) => recount(box.parentElement, fitting.filter((card) => card.dataset.kind === box.value).length));
    for (const mark of marks) {
      recount(mark, idsOf(mark).length);
      mark.hidden = mark !== pressed && idsOf(mark).length === 0;
    }
    // What could not be compared stays, since it may have had what is looked for.
    const isFiltered = shown.size < cards.length || words.length > 0;
    for (const group of groups) {
      const isNamed = words.length > 0 && words.every((word) => headingOf(group).includes(word.text));
      group.hidden = isFiltered && !isNamed && !group.querySelector(".card:not([hidden]), .error, .unchecked, [aria-pressed=true]");
    }
    count.value = `${shown.size} of ${cards.length} shown`;
    const unknown = cards.some((card) => card.bounds) ? words.filter((word) => word.isUnknown).map((word) => word.text) : [];
    if (unknown.length > 0) {
      advice.textContent = `This page does not filter by ${unknown.join(" ")}. It knows numbers and addresses after proto=, sport=, dport=, src= and dst=; fddiff's --where knows all.`;
    } else if (words.length > 0 && fitting.length === 0 && words.every((word) => word.isTerm)) {
      advice.textContent = "No finding has such packets: as far as they were compared, both versions treat them alike.";
    } else {
      advice.textContent = isFiltered && shown.size === 0 ? "No finding fits this filter. That does not mean that nothing changed: press Show all." : "";
    }
    advice.hidden = advice.textContent === "";
  }

  /** @param {HTMLButtonElement | null} mark */
  function press(mark) {
    pressed?.setAttribute("aria-pressed", "false");
    pressed = mark;
    pressed?.setAttribute("aria-pressed", "true");
    apply();
  }

  for (const mark of marks) {
    mark.addEventListener("click", () => press(mark === pressed ? null : mark));
  }
  // A mark that is out of sight must not go on filtering.
  all(".picture [type=radio]", HTMLInputElement).forEach((axis) => axis.addEventListener("change", () => press(null)));
  all(".picture", HTMLDetailsElement).forEach((picture) => picture.addEventListener("toggle", () => picture.open || press(null)));
  form.addEventListener("input", () => {
    apply();
    // What is left starts at the top, which may be far above.
    document.querySelector("header")?.scrollIntoView({ block: "nearest" });
  });
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("reset", (event) => {
    event.preventDefault();
    input.value = "";
    kinds.forEach((box) => (box.checked = true));
    press(null);
  });
  // After Back, a browser may fill the form in once the script has run.
  window.addEventListener("pageshow", apply);
  document.addEventListener("keydown", (event) => {
    if (event.key === "/" && event.target !== input) {
      event.preventDefault();
      input.focus();
    }
  });
  // A link to a commit that the filter hides would lead nowhere.
  for (const link of all(".timeline a", SVGAElement)) {
    link.addEventListener("click", () => document.getElementById(link.href.baseVal.slice(1))?.hidden && form.reset());
  }
  form.hidden = false;
  apply();
}

/** @returns {void} */
function startGraph() {
  const edges = all(".edge[data-from]", SVGElement);
  /** @param {string | undefined} name */
  const showOnly = (name) => {
    for (const edge of edges) {
      edge.classList.toggle("faint", name !== undefined && edge.dataset.from !== name && edge.dataset.to !== name);
    }
  };
  for (const node of all(".node", SVGElement)) {
    ["mouseenter", "focus"].forEach((type) => node.addEventListener(type, () => showOnly(node.dataset.name)));
    ["mouseleave", "blur"].forEach((type) => node.addEventListener(type, () => showOnly(undefined)));
  }
}

all("#filter", HTMLFormElement).forEach(startFilter);
startGraph();
