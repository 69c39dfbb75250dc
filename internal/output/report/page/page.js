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

/** @param {HTMLFormElement} form */
function startFilter(form) {
  const [words] = all("#words", HTMLInputElement);
  const [count] = all("#count", HTMLOutputElement);
  const kinds = all("#filter [type=checkbox]", HTMLInputElement);
  const marks = all(".picture button", HTMLButtonElement);
  const cards = all(".card", HTMLElement).map((element) => ({ element, text: (element.textContent ?? "").toLowerCase() }));
  const groups = all("section, .commit", HTMLElement);
  /** @type {HTMLButtonElement | null} */
  let pressed = null;

  /** @returns {void} */
  function apply() {
    const wanted = words.value.toLowerCase().split(/\s+/).filter(Boolean);
    const checked = new Set(kinds.filter((box) => box.checked).map((box) => box.value));
    const marked = pressed && new Set(pressed.dataset.cards?.split(" "));
    let shown = 0;
    for (const { element, text } of cards) {
      const fits = checked.has(element.dataset.kind ?? "") && (!marked || marked.has(element.id)) && wanted.every((word) => text.includes(word));
      element.hidden = !fits;
      shown += Number(fits);
    }
    // What could not be compared stays, since it may have had what is looked for.
    for (const group of groups) {
      group.hidden = shown < cards.length && !group.querySelector(".card:not([hidden]), .error, [aria-pressed=true]");
    }
    count.value = `${shown} of ${cards.length} shown`;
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
  form.addEventListener("input", apply);
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("reset", (event) => {
    event.preventDefault();
    words.value = "";
    kinds.forEach((box) => (box.checked = true));
    press(null);
  });
  document.addEventListener("keydown", (event) => {
    if (event.key === "/" && event.target !== words) {
      event.preventDefault();
      words.focus();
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
