// The first page: the campaigns at a glance, a platform's own tasks, or how to begin.

import { get, href } from "./api.js";
import { sparkline } from "./charts.js";
import { badge, card, figures, h, heading, link, name } from "./dom.js";
import * as format from "./format.js";
import { liftFigure, recentReward, taskFinder } from "./sections.js";

const CAMPAIGNS = 24;

export async function homePage(caller, query) {
  if (caller.role === "platform") return ownTasks(caller);
  const token = query.get("after") ?? "";
  const page = await get(["campaigns"], { page_size: CAMPAIGNS, page_token: token });
  if (!page.campaigns.length && !token) return firstSteps(caller);
  const cards = [];
  // One at a time, to stay within a key's rate.
  for (const campaign of page.campaigns) cards.push(await glance(campaign));
  const next = page.next_page_token && h("p.more", link(href([], { after: page.next_page_token }), "More campaigns"));
  return [heading([], "Campaigns"), h("div.grid.campaigns", cards), next];
}

export const campaignBadges = ({ settings, phase }) => [
  badge(settings.policy),
  settings.shadow && badge("Shadow mode", "warn"),
  phase === "warmup" && badge("Warming up", "warn"),
];

async function glance(campaign) {
  const page = ["campaigns", campaign.name];
  const [{ findings }, { hours }] = await Promise.all([
    get(page, { without_basis: true }),
    get([...page, "statistics"], { hours: 48 }),
  ]);
  const items = [
    ["Decisions", format.compact(campaign.decisions), `${format.count(campaign.tasks)} task${campaign.tasks === 1 ? "" : "s"}`],
    ["Reward", recentReward(hours), "recent mean"],
    liftFigure(campaign),
  ];
  return h(
    "section.card",
    h("div.title", h("h2", link(href(page), name(campaign.name))), campaignBadges(campaign)),
    figures(items, "div"),
    hours.length > 1 && sparkline("Mean reward by the hour", hours, hours.map((hour) => hour.mean_reward)),
    findings.map(({ problem }) => h("p.finding", problem)),
  );
}

function ownTasks({ campaign, tasks }) {
  const item = (task) =>
    h("li", task.endsWith("*") ? ["Any that begins with “", name(task.slice(0, -1)), "”"] : link(href(["campaigns", campaign, "tasks", task]), name(task)));
  const note = "This key sees only these.";
  return [heading([], campaign), card("Your tasks", note, h("ul.pairs", tasks.map(item)), taskFinder(campaign))];
}

function firstSteps(caller) {
  const base = new URL("v1/campaigns", location.href).href;
  const key = caller.name ? ` \\\n  -H "Authorization: Bearer $COBANDIT_API_KEY"` : "";
  const post = (path, body) => h("pre", { tabindex: 0 }, `curl ${base}${path} \\\n  -H 'Content-Type: application/json'${key} \\\n  -d '${body}'`);
  const candidates = '[{"action_id": "tea"}, {"action_id": "coffee"}]';
  return h(
    "section.card.narrow",
    heading([], "No campaigns yet"),
    h("p", "A campaign is one kind of choice, such as the product on a front page. Create one:"),
    h("pre", { tabindex: 0 }, "cobandit campaign create shop"),
    h("p", "Ask which action to show:"),
    post("/shop/decisions", `{"task": "site-1", "request_id": "r1",\n       "candidates": ${candidates}}`),
    h("p", "Report a click. A decision that has none after ten minutes counts as 0:"),
    post("/shop/rewards", '{"decision_id": "site-1/r1", "reward": 1}'),
    h("p", "To watch made-up shops learn, run ", h("code", "make console"), " in a clone. Every route is in ", link("openapi.json", "the OpenAPI document"), "."),
  );
}
