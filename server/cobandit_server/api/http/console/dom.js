// Builds elements. Text only ever becomes text nodes, so no name can be taken for markup.

export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes.filter(Boolean));
  for (const child of children.flat(Infinity)) {
    if (child instanceof Node || typeof child === "string") element.append(child);
    else if (child) for (const [name, value] of Object.entries(child)) element.setAttribute(name, value);
  }
  return element;
}

// A user's text, with its own writing direction, and with the marks that would reorder it spelled out.
export function name(text) {
  const spelled = (mark) => `\\u${mark.charCodeAt(0).toString(16)}`;
  return h("bdi", text.replace(/[\u202a-\u202e\u2066-\u2069]/g, spelled));
}

export const link = (href, ...children) => h("a", { href }, children);
export const badge = (text, tone = "") => h(`span.badge.${tone}`, text);
export const empty = (text) => h("p.empty", text);
export const grid = (...cards) => h("div.grid", cards);
export const card = (title, note, ...children) =>
  h("section.card", h("h2", title), note && h("p.note", note), children);

export function heading(trail, title, ...badges) {
  document.title = `${title} · cobandit`;
  const links = trail.map(([text, href]) => link(href, name(text)));
  return h(
    "div",
    links.length > 0 && h("nav", { "aria-label": "Breadcrumbs" }, links),
    h("div.title", h("h1", name(title)), badges),
  );
}

// Each is a label, a value and a remark.
export const figures = (items, selector = "div.card") =>
  h("dl.figures", items.map(([label, value, remark]) =>
    h(selector, h("dt", label), h("dd.value", value), remark && h("dd", remark))));

// Each column is a heading, a function from a row to its cell, classes, and the heading's attributes.
export function table(label, columns, rows) {
  const head = columns.map(([title, , kind = "", more]) => h(`th.${kind}`, { scope: "col" }, more, title));
  const body = rows.map((row) => h("tr", columns.map(([, cell, kind = ""]) => h(`td.${kind}`, cell(row)))));
  return h(
    "div.scroll",
    { tabindex: 0, role: "region", "aria-label": label },
    h("table", h("thead", h("tr", head)), h("tbody", body)),
  );
}

// Gives a function that draws a bar, or a range with a mark in it, on a scale that holds these values.
export function scale(values) {
  const low = Math.min(0, ...values);
  const span = Math.max(0, ...values) - low || 1;
  const place = (value) => `${(100 * (value - low)) / span}%`;
  return (from, to, { tone = "accent", mark = null } = {}) => {
    const bar = h(mark === null ? "span" : "span.range");
    bar.style.left = place(Math.min(from, to));
    bar.style.width = place(low + Math.abs(to - from));
    const dot = mark !== null && h("span.mark");
    if (dot) dot.style.left = place(mark);
    return h(`span.track.${tone}`, { "aria-hidden": "true" }, bar, dot);
  };
}
