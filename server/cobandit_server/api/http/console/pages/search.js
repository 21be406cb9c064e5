// What has some text in its name, in one campaign or in all that the key may see.

import { href, overview, within } from "../address.js";
import { card, empty, grid, h, link, more, name } from "../dom.js";
import { heading } from "../navigation.js";
import { table, textColumn } from "../table.js";

/** @import { Hit, View } from "../types.js" */
/** @typedef {Hit & { campaign: string }} Found */

const MOST_HITS = 20; // that the server gives of each kind
const CAMPAIGNS = 24;
/** @type {{ kind: string, title: string, open: (hit: Found) => string }[]} */
const KINDS = [
  { kind: "action", title: "Action", open: (hit) => within(hit, "actions", hit.name) },
  { kind: "visitor", title: "Visitor", open: (hit) => within(hit, "visitors", hit.name) },
  { kind: "task", title: "Task", open: overview },
  { kind: "decision", title: "Decision", open: (hit) => within({ ...hit, task: "" }, "decisions", hit.name) },
];

/** @param {View} view */
export async function searchPage(view) {
  const { server, caller } = view;
  const [query, only] = [view.query.get("q") ?? "", view.campaign || caller.campaign];
  const listed = only ? null : await server.call("listCampaigns", { page_size: CAMPAIGNS });
  const campaigns = listed?.campaigns.map((each) => each.name) ?? [only];
  /** @type {Found[]} */
  const hits = [];
  let isPartial = false;
  for (const campaign of campaigns) {
    const answer = await server.call("search", { campaign, query });
    hits.push(...answer.hits.map((hit) => ({ ...hit, campaign })));
    isPartial ||= answer.partial;
  }
  const cards = KINDS.map((kind) => hitsCard(kind, hits.filter((hit) => hit.kind === kind.kind), campaigns.length > 1));
  return [
    heading(view, `“${query}”`),
    grid(...cards) || empty("No action, visitor, task or decision has that in its name."),
    isPartial && more("The log is too long to search to its end, so give a whole id if you can."),
    listed?.next_page_token && more(`These are from the first ${CAMPAIGNS} campaigns. Open another to search it.`),
    view.campaign && !caller.campaign && more(link(href(["search"], { q: query }), "Search all campaigns")),
  ];
}

/** @param {(typeof KINDS)[number]} kind @param {Found[]} hits @param {boolean} withCampaign */
function hitsCard({ kind, title, open }, hits, withCampaign) {
  /** @param {Found} hit */
  const cell = (hit) => [link(open(hit), name(hit.title || hit.name)), hit.title && [" ", h("span.aside", name(hit.name))]];
  const rows = table(`${title}s`, hits, [
    textColumn(title, (hit) => hit.title || hit.name, cell),
    ["action", "visitor"].includes(kind) && hits.some((hit) => hit.task) && textColumn("Task", (hit) => hit.task),
    withCampaign && textColumn("Campaign", (hit) => hit.campaign),
  ]);
  return hits.length > 0 && card(`${title}s`, hits.length >= MOST_HITS && "The closest. Type more to find others.", h("div.long", rows));
}
