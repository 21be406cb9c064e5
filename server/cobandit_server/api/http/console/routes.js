// From the address to its page.

import { current } from "./address.js";
import { seconds } from "./format.js";
import { actionPage } from "./pages/action.js";
import { actionsPage } from "./pages/actions.js";
import { campaignPage } from "./pages/campaign.js";
import { decisionPage } from "./pages/decision.js";
import { decisionsPage } from "./pages/decisions.js";
import { homePage } from "./pages/home.js";
import { searchPage } from "./pages/search.js";
import { taskPage } from "./pages/task.js";
import { tryPage } from "./pages/try.js";
import { visitorPage } from "./pages/visitor.js";

/** @param {import("./api.js").Server} server */
export async function load(server) {
  const caller = await server.call("getCaller", {});
  server.signal.throwIfAborted();
  const { parts, query } = current();
  const [top, campaign = "", section = "", id = ""] = parts;
  const task = section === "tasks" ? id : (query.get("task") ?? "");
  const view = { server, caller, now: seconds(caller.server_time), campaign, task, id, query };
  const page = top === "search" ? searchPage : pageOf(view, section);
  return { content: await page(view), time: view.now };
}

/** @param {import("./types.js").View} view @param {string} section */
function pageOf({ caller, campaign, task, id }, section) {
  if (!campaign) return homePage;
  if (section === "actions") return id ? actionPage : actionsPage;
  if (section === "decisions") return id ? decisionPage : decisionsPage;
  if (section === "visitors") return visitorPage;
  if (section === "try") return tryPage;
  if (task) return taskPage;
  return caller.role === "platform" ? homePage : campaignPage;
}
