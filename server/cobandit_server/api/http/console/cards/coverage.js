// How much of the catalogue gets shown.

import { within } from "../address.js";
import { card, chips, figure, figures, h, link, name } from "../dom.js";
import * as format from "../format.js";

/** @param {import("../types.js").View} view */
export async function coverageCard({ server, campaign, task }) {
  const { actions, shown, in_half, in_nine_tenths, never_shown } = await server.call("getCoverage", { campaign, task });
  if (!shown) return null;
  const unseen = never_shown.map((hit) => link(within({ campaign, task: hit.task }, "actions", hit.name), name(hit.title || hit.name)));
  return card(
    "Coverage",
    "How much of the catalogue gets shown.",
    figures(
      figure("Ever shown", format.share(shown / actions), `${format.count(shown)} of ${format.counted(actions, "action")}`),
      figure("Half of recent traffic goes to", format.counted(in_half, "action")),
      figure("Nine tenths of it go to", format.counted(in_nine_tenths, "action")),
    ),
    unseen.length > 0 && [h("h3", `Never shown${actions - shown > unseen.length ? `: ${unseen.length} of ${format.count(actions - shown)}` : ""}`), chips(unseen)],
  );
}
