// How to get from an empty server to a first reward. The steps stay until one has come.

import { within } from "../address.js";
import { badge, card, h, link, more } from "../dom.js";
import { taskNames } from "./tasks.js";

/** @import { Campaign, Content, View } from "../types.js" */

/** @param {Campaign} campaign */
export const hasTraffic = (campaign) => campaign.decisions > 0 && campaign.rewards + campaign.learned > 0;

/** As one word of a shell's. @param {string} text */
const quoted = (text) => (/^[\w./:%-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

/** @param {string} text */
const command = (text) => h("pre", { tabindex: 0 }, text);

/** @param {boolean} isDone @param {string} text @param {Content[]} how */
const step = (isDone, text, ...how) => h("li", text, " ", isDone ? badge("Done", "good") : how);

/** @param {View} view @param {Campaign} [summary] Of the campaign to go on with. */
export async function firstStepsCard(view, summary) {
  const campaign = summary?.name ?? "shop";
  const [task = "web"] = summary?.tasks ? await taskNames({ ...view, campaign }) : [];
  const hasCatalogue = summary && (await view.server.call("getCoverage", { campaign, task: summary.tasks ? task : "" })).actions > 0;
  const [latest] = summary?.decisions ? (await view.server.call("listDecisions", { campaign, page_size: 1 })).decisions : [];
  /** @param {string} route @param {object} body */
  const post = (route, body) => {
    const url = new URL(`v1/campaigns/${encodeURIComponent(campaign)}/${route}`, location.href).href;
    const key = view.caller.name ? ['-H "Authorization: Bearer $COBANDIT_API_KEY"'] : [];
    return command([`curl ${quoted(url)}`, "-H 'Content-Type: application/json'", ...key, `-d ${quoted(JSON.stringify(body))}`].join(" \\\n  "));
  };
  const offer = hasCatalogue ? { visitor: "guest-1", whole_catalogue: true, slots: 3 } : { candidates: examples(summary?.settings?.dimension) };
  return card(
    "First steps",
    "",
    h(
      "ol.steps",
      step(
        summary !== undefined,
        "Start a campaign, which is one kind of list.",
        "Load your orders:",
        command("cobandit events import shop orders.csv --task web"),
        "Or begin with nothing:",
        command("cobandit campaign create shop"),
      ),
      hasCatalogue && step(false, "See what it would recommend:", link(within({ campaign, task }, "try"), "Try it"), "."),
      step(latest !== undefined, "Ask what to show.", post("decisions", { task, request_id: "first", ...offer })),
      step(false, "Report a click.", post("rewards", { decision_id: latest?.decision_id ?? `${task}/first`, slot: 0, reward: 1 })),
    ),
    more("To watch made-up shops learn, run ", h("code", "make console"), " in a clone. Every route is in ", link("openapi.json", "the OpenAPI document"), "."),
  );
}

/** @param {number | null} [dimension] */
function examples(dimension) {
  return ["tea", "coffee"].map((action_id, n) => (dimension ? { action_id, vector: Array(dimension).fill(n) } : { action_id }));
}
