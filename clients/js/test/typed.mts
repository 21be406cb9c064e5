// Only compiled, against the packed types.

import { Client, CobanditError, type Campaign, type Decision } from "cobandit";
import { localServer } from "cobandit/testing";

export async function use(): Promise<[Campaign, string, boolean]> {
  const client = new Client((await localServer()).url, { timeout: 300, fallback: ["a", 2] });
  const campaign = await client.createCampaign("shop", { settings: { event_rewards: { buy: "value" } } });
  const list: Decision = await client.selectAction("shop", { task: 7, whole_catalogue: true, slots: 3 });
  await client.recordEvents("shop", { events: [{ task: 7, visitor: "u", action_id: 1, kind: "buy", time: new Date() }] });
  await client.listCampaigns().catch((error) => error instanceof CobanditError && error.code.length);
  // @ts-expect-error a field that does not exist
  await client.selectAction("shop", { task: 7, slot: 3 });
  // @ts-expect-error no reward
  await client.reportReward("shop", { decision_id: list.decision_id });
  // @ts-expect-error nor does this member of an answer exist
  list.id;
  return [campaign, list.slots[0].action_id, list.fallback];
}
