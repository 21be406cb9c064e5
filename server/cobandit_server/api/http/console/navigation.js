// A page's heading, and the links between pages.

import { overview, within } from "./address.js";
import { h, link, name } from "./dom.js";

/** @import { Content, Scope, View } from "./types.js" */

/**
 * Under the way to it, which leads through the view's campaign and task.
 * @param {View} view @param {string} title @param {Content[]} badges
 */
export function heading({ caller, campaign, task }, title, ...badges) {
  const isPlatform = caller.role === "platform"; // whose key cannot open the campaign as a whole
  const trail = [
    link("#/", isPlatform ? name(caller.campaign) : "Campaigns"),
    campaign && !isPlatform && link(overview({ campaign, task: "" }), name(campaign)),
    task && link(overview({ campaign, task }), name(task)),
  ];
  return h("div", h("nav.trail", { "aria-label": "Breadcrumbs" }, trail), h("div.title", h("h1", name(title)), badges));
}

/** The heading of a campaign's or a task's own pages. @param {View} view @param {string} open @param {Content[]} badges */
export function tabbedHeading(view, open, ...badges) {
  const tabs = { Overview: overview(view), "Try it": within(view, "try"), Actions: within(view, "actions"), Decisions: within(view, "decisions") };
  const above = { ...view, campaign: view.task && view.campaign, task: "" };
  return [
    heading(above, view.task || view.campaign, ...badges),
    h("nav.tabs", { "aria-label": "Pages" }, Object.entries(tabs).map(([text, href]) => h("a", { href, "aria-current": text === open && "page" }, text))),
  ];
}

/** @param {Scope} scope */
export const taskLink = (scope) => link(overview(scope), name(scope.task));

/** @param {Scope} scope @param {string} visitor */
export const visitorLink = (scope, visitor) => visitor && link(within(scope, "visitors", visitor), name(visitor));

/** @typedef {{ action_id: string, title?: string, index?: number }} Named One that was sent without an id has only its place. */

/** @param {Named} action */
export const actionName = ({ action_id, title, index }) => title || action_id || `#${index}`;

/** By its title, with its id beside that. @param {Scope} scope @param {Named} action */
export function actionLink(scope, action) {
  const [id, text] = [action.action_id, actionName(action)];
  if (!id) return name(text);
  return [link(within(scope, "actions", id), name(text)), text !== id && h("span.aside.optional", " ", name(id))];
}
