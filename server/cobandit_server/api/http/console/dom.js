// The elements that pages are made of. Text only ever becomes text nodes, so no name can be taken for markup.

import { createElement, isValidElement } from "./vendor/preact.min.js";

/** @import { Content } from "./types.js" */

/**
 * @param {string} selector A tag and its classes, such as "p.note".
 * @param {Content[]} children The first may be the attributes instead.
 */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const [first, ...rest] = children;
  const isAttributes = typeof first === "object" && first !== null && !Array.isArray(first) && !isValidElement(first);
  const attributes = { class: classes.join(" ").trim() || undefined, ...(isAttributes ? first : {}) };
  return createElement(tag, attributes, ...(isAttributes ? rest : children));
}

/** A user's text, with its own writing direction, and with the marks that would reorder it spelled out. @param {string} text */
export function name(text) {
  return h(/\S{20}/.test(text) ? "bdi.unbroken" : "bdi", text.replace(/[\u202a-\u202e\u2066-\u2069]/g, (mark) => `\\u${mark.charCodeAt(0).toString(16)}`));
}

/** Of one of the server's messages. @param {string} text */
export const sentence = (text) => text && `${text[0].toUpperCase()}${text.slice(1).replace(/\.$/, "")}.`;

/** What is between backticks is a command. @param {string} text */
export const withCode = (text) => text.split("`").map((part, n) => (n % 2 ? h("code", part) : part));

/** @param {Content[]} items @param {string} separator */
export const joined = (items, separator) => items.map((item, n) => [n > 0 && separator, item]);

/** @param {string} href @param {Content[]} children */
export const link = (href, ...children) => h("a", { href }, ...children);

/** @param {string} text */
export const badge = (text, tone = "") => h(`span.badge.${tone}`, text);

/** @param {Content} text */
export const empty = (text) => h("p.empty", text);

/** @param {Content[]} children */
export const more = (...children) => h("p.more", ...children);

/** @param {Content[]} items */
export const chips = (items) => h("ul.chips", items.map((item) => h("li", item)));

/** Those that have nothing to show leave no hole. @param {Content[]} cards */
export const grid = (...cards) => cards.some(Boolean) && h("div.grid", ...cards);

/** @param {string} title @param {Content} note @param {Content[]} children */
export function card(title, note, ...children) {
  return h("section.card", { key: title, "aria-label": title }, h("h2", title), note && h("p.note", note), ...children);
}

/** @param {string} label @param {Content} value @param {Content[]} remarks */
export function figure(label, value, ...remarks) {
  return h("div.figure", { key: label }, h("dt", name(label)), h("dd.value", value), remarks.map((remark) => remark && h("dd", remark)));
}

/** @param {Content[]} items */
export const figures = (...items) => h("dl.figures", ...items);

/** @param {string} selector @param {(values: Record<string, string>) => void} onSubmit @param {Content[]} children */
export function form(selector, onSubmit, ...children) {
  /** @param {SubmitEvent & { currentTarget: HTMLFormElement }} event */
  const submit = (event) => {
    event.preventDefault();
    onSubmit(Object.fromEntries([...new FormData(event.currentTarget)].map(([key, value]) => [key, String(value).trim()])));
  };
  return h(selector, { onSubmit: submit }, ...children);
}

/** @param {string} label @param {object} attributes Of its input. */
export const field = (label, attributes) => h("label", label, h("input", { autocomplete: "off", ...attributes }));

/** Gives a function that draws a bar, or a range with a dot in it, on a scale that holds these values. @param {(number | null)[]} values */
export function scale(values) {
  const low = Math.min(0, ...values.map(Number));
  const span = Math.max(0, ...values.map(Number)) - low || 1;
  /** @param {number} length */
  const share = (length) => `${(100 * length) / span}%`;
  /** @param {number | null} from @param {number | null} to @param {{ tone?: string, dot?: number | null }} options */
  return (from, to, { tone = "accent", dot = null } = {}) => {
    if (from === null || to === null) return null;
    const style = { left: share(Math.min(from, to) - low), width: share(Math.abs(to - from)) };
    return h(
      `span.track.${tone}`,
      { "aria-hidden": true },
      h(dot === null ? "span" : "span.range", { style }),
      dot !== null && h("span.dot", { style: { left: share(dot - low) } }),
    );
  };
}
