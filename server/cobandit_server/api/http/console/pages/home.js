// The first page: the campaigns at a glance, a platform's own tasks, or how to begin.

import { href, overview } from "../address.js";
import { firstStepsCard, hasTraffic } from "../cards/first_steps.js";
import { presentLiftFigure } from "../cards/lift.js";
import { loadTraffic, rewardChart, rewardFigure } from "../cards/traffic.js";
import { card, chips, figure, figures, h, link, more, name } from "../dom.js";
import * as format from "../format.js";
import { taskLink } from "../navigation.js";
import { campaignBadges } from "./campaign.js";

/** @import { Caller, Campaign, View } from "../types.js" */

const CAMPAIGNS = 24;

/** @param {View} view */
export async function homePage(view) {
  const { server, caller, query } = view;
  if (caller.role === "platform") return ownTasks(caller);
  const token = query.get("after") ?? "";
  const { campaigns, next_page_token } = await server.call("listCampaigns", { page_size: CAMPAIGNS, page_token: token });
  const cards = [];
  for (const campaign of campaigns) cards.push(await glance(view, campaign));
  return [
    h("h1", campaigns.length ? "Campaigns" : "No campaigns yet"),
    cards.length > 0 && h("div.grid.campaigns", cards),
    next_page_token && more(link(href([], { after: next_page_token }), "More campaigns")),
    !token && !campaigns.some(hasTraffic) && (await firstStepsCard(view, campaigns[0])),
  ];
}

/** @param {View} view @param {Campaign} summary */
async function glance(view, summary) {
  const scope = { campaign: summary.name, task: "" };
  const title = h("div.title", h("h2", link(overview(scope), name(summary.name))), campaignBadges(summary));
  const facts = [format.counted(summary.tasks, "task"), summary.events && format.counted(summary.events, "event")].filter(Boolean).join(", ");
  const decisions = figure("Decisions", format.compact(summary.decisions), facts);
  if (!summary.decisions) return h("section.card", { key: summary.name }, title, figures(decisions));
  const { findings } = await view.server.call("getCampaign", { campaign: summary.name, without_basis: true });
  const traffic = await loadTraffic({ ...view, ...scope, query: new URLSearchParams({ range: "7d" }) }, []);
  const timeline = { ...traffic.timeline, start: format.seconds(traffic.hours[0]?.start_time) };
  return h(
    "section.card",
    { key: summary.name },
    title,
    figures(decisions, rewardFigure(traffic, "in 7 days"), presentLiftFigure(summary, traffic)),
    traffic.hours.length > 1 && rewardChart({ ...traffic, timeline }, "small"),
    findings.map(({ problem }) => h("p.finding", problem)),
  );
}

/** @param {Caller} caller */
function ownTasks({ campaign, tasks }) {
  /** @param {string} prefix */
  const family = (prefix) => (prefix ? link(href(["search", campaign], { q: prefix }), "Any that begins with “", name(prefix), "”") : "Any: search for it");
  const items = tasks.map((task) => (task.endsWith("*") ? family(task.slice(0, -1)) : taskLink({ campaign, task })));
  return [h("h1", name(campaign)), card("Your tasks", "This key sees only these.", chips(items))];
}
