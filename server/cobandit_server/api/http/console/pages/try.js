// Pick a visitor or a product, and see the list that they would get now.

import { changed } from "../address.js";
import { Failure, parse, unlessRefused } from "../api.js";
import { holdoutNotice } from "../cards/holdout.js";
import { SLOTS, previewCard } from "../cards/preview.js";
import { taskNames } from "../cards/tasks.js";
import { card, empty, field, form, h, joined, link, more, name, sentence } from "../dom.js";
import { actionLink, tabbedHeading, visitorLink } from "../navigation.js";

/** @import { Content, View } from "../types.js" */
/** @typedef {{ id: string, title: string, hint?: Content }} Picked */

const SUGGESTED = 8;

/** @param {View} view */
export async function tryPage(view) {
  const tasks = await taskNames(view);
  const own = { ...view, task: view.task || tasks[0] || (view.caller.role === "platform" ? "" : "web") };
  /** @param {string} label @param {string} key @param {object} attributes */
  const asked = (label, key, attributes) => field(label, { name: key, defaultValue: view.query.get(key) ?? "", ...attributes });
  const fields = form(
    "form.fields",
    (values) => (location.hash = changed(values)),
    asked("Visitor", "visitor", { placeholder: "Part of an id" }),
    asked("Looking at", "viewing", { placeholder: "Part of a product's name" }),
    asked("Task", "task", { defaultValue: own.task, required: true, list: "tasks" }),
    h("datalist", { id: "tasks" }, tasks.map((value) => h("option", { value }))),
    asked("Slots", "slots", { type: "number", min: 1, placeholder: String(SLOTS) }),
    asked("Context", "context", { placeholder: '{"weather": "rain"}' }),
    asked("Filter", "filter", { placeholder: '{"price": {"$lt": 20}}' }),
    h("button.primary", "Show the list"),
  );
  const note = "Nothing is logged or learned from this. Leave the visitor empty for a stranger.";
  return [tabbedHeading(view, "Try it"), card("Try it", note, fields), own.task && (await listCard(own).catch(refusalCard))];
}

/** @param {unknown} error */
function refusalCard(error) {
  if (!(error instanceof Failure && error.isRefusal)) throw error;
  return card("The list", "", empty(["There is none. ", name(sentence(error.message))]));
}

/** @param {View} view */
async function listCard(view) {
  const { server, campaign, task, query } = view;
  const extras = { context: objectIn(query, "context"), filter: objectIn(query, "filter") };
  const visitor = await pick(view, "visitor", "visitor", async (id) => (await server.call("getVisitor", { campaign, task, visitor: id })).name);
  const product = await pick(view, "viewing", "action", async (id) => (await server.call("getAction", { campaign, task, action_id: id })).title);
  const note = [
    "For ",
    visitor.id ? visitorLink(view, visitor.id) : "a stranger",
    product.id && [", looking at ", actionLink(view, { action_id: product.id, title: product.title })],
    ". It is the model's best: a live list also tries new things, and the holdout gets its own.",
  ];
  const request = { visitor: visitor.id, viewing: product.id ? [product.id] : [], slots: Number(query.get("slots")) || SLOTS, ...extras };
  const known = visitor.id && (await server.call("getVisitor", { campaign, task, visitor: visitor.id }).catch(unlessRefused));
  return [visitor.hint, product.hint, known && holdoutNotice(known), await previewCard(view, "The list", note, request)];
}

/** @param {URLSearchParams} query @param {string} key */
function objectIn(query, key) {
  try {
    return parse(query.get(key) || "null") ?? undefined;
  } catch {
    throw new Failure(`The ${key} is not JSON: put names and text in double quotes.`, 400);
  }
}

/**
 * Takes what was typed as an id, or else as part of a name, of which it picks the closest.
 * @param {View} view @param {string} key In the address. @param {"visitor" | "action"} kind
 * @param {(id: string) => Promise<string>} titleOf @returns {Promise<Picked>}
 */
async function pick({ server, campaign, task, query }, key, kind, titleOf) {
  const typed = query.get(key) ?? "";
  const title = typed && (await titleOf(typed).catch(unlessRefused));
  if (title !== null) return { id: typed, title };
  const { hits } = await server.call("search", { campaign, task, query: typed });
  const [closest, ...others] = hits.filter((hit) => hit.kind === kind);
  if (!closest) return { id: "", title: "", hint: h("p.finding", `No ${kind} has “`, name(typed), "” in its name, so the list is without one.") };
  const links = others.slice(0, SUGGESTED).map((hit) => link(changed({ [key]: hit.name }), name(hit.title || hit.name)));
  return { id: closest.name, title: closest.title, hint: links.length > 0 && more("Also like “", name(typed), "”: ", joined(links, ", ")) };
}
