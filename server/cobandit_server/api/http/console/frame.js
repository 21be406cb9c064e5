// What surrounds every page, and what is shown in place of one.

import { current, href } from "./address.js";
import { hasKey } from "./api.js";
import { empty, field, form, h, link, sentence } from "./dom.js";
import * as format from "./format.js";

/**
 * @typedef {object} Shown
 * @property {import("./types.js").Content} content Null while it loads.
 * @property {number} [time] Of its figures.
 * @property {string} [delay] Why there are no newer ones.
 * @property {boolean} [asksForKey]
 *
 * @typedef {object} Controls
 * @property {boolean} isLive
 * @property {boolean} isDark
 * @property {(wanted: boolean) => void} setLive
 * @property {(wanted: boolean) => void} setDark
 * @property {() => void} signOut
 */

/** @param {Shown} shown @param {Controls} controls */
export function frame({ content, time, delay, asksForKey }, { isLive, isDark, setLive, setDark, signOut }) {
  const isPaused = time !== undefined && (delay || !isLive);
  const notice = isPaused ? `Paused${delay ? `: ${delay}` : ""}. These figures are from ${format.moment(time)}.` : sentence(delay ?? "");
  return [
    h(
      "header",
      h("a.brand", { href: "#/" }, h("img", { src: "console/icon.svg", alt: "", width: 22, height: 22 }), "cobandit"),
      !asksForKey && searchBox(),
      !asksForKey && h("label.toggle", h("input", { type: "checkbox", checked: isLive, onChange: () => setLive(!isLive) }), "Live"),
      h("button", { onClick: () => setDark(!isDark) }, isDark ? "Light" : "Dark"),
      hasKey() && h("button", { onClick: signOut }, "Sign out"),
    ),
    h("p.notice", { role: "status" }, notice),
    h(delay ? "main.stale" : "main", { tabindex: -1 }, content ?? empty("Loading…")),
  ];
}

/** It searches the campaign that is open, or else all. */
function searchBox() {
  const { parts, query } = current();
  const [top, campaign = ""] = parts;
  const attributes = { name: "q", type: "search", required: true, autocomplete: "off", "aria-label": "Search" };
  return form(
    "form.search",
    ({ q }) => (location.hash = href(campaign ? ["search", campaign] : ["search"], { q })),
    h("input", { ...attributes, placeholder: "Find a product, visitor, task or decision", defaultValue: (top === "search" && query.get("q")) || "" }),
  );
}

/** @param {boolean} wasRefused @param {(key: string) => void} signIn */
export function keyPage(wasRefused, signIn) {
  return h(
    "section.card.narrow",
    h("h1", "This server needs a key"),
    h("p", "You see what your key may see. It is kept only in this tab. An operator can make one with ", h("code", "cobandit key create NAME --role read-only"), "."),
    form("form.fields", ({ key }) => signIn(key), field("API key", { name: "key", type: "password", required: true }), h("button.primary", "Sign in")),
    wasRefused && h("p.bad", { role: "alert" }, "That key is unknown or revoked."),
  );
}

/** @param {string} message */
export function failurePage(message) {
  return h("section.card.narrow", h("h1", "This page cannot be shown"), h("p", sentence(message)), link("#/", "Back to the start"));
}
