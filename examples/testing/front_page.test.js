// Tests a shop's own code against a throwaway server. Copy it to a project that has the client
// installed and "type": "module", and run `node --test` with `cobandit` on the PATH.

import assert from "node:assert/strict";
import { after, test } from "node:test";

import { Client } from "cobandit";
import { localServer } from "cobandit/testing";

const server = await localServer();
const client = new Client(server.url, { timeout: 60_000 });
after(server.stop);

// These two stand for your app.
async function frontPage(campaign, visitor) {
  const rules = { filter: { in_stock: true }, exclude_had: ["purchase"] };
  const page = await client.selectAction(campaign, { task: "web", visitor, whole_catalogue: true, slots: 3, ...rules });
  return page.slots.map((slot) => slot.action_id);
}

async function checkOut(campaign, visitor, product) {
  await client.recordEvents(campaign, { events: [{ task: "web", visitor, action_id: product, kind: "purchase" }] });
}

async function newCampaign() {
  const name = `shop-${crypto.randomUUID()}`;
  const stock = { tea: true, mug: true, teapot: false };
  const actions = Object.entries(stock).map(([action_id, in_stock]) => ({ action_id, features: { in_stock } }));
  await client.createCampaign(name, { settings: { event_rewards: { purchase: 5 } } });
  await client.putActions(name, { actions });
  return name;
}

test("what is sold out or was bought is not shown", async () => {
  const campaign = await newCampaign();

  await checkOut(campaign, "ann", "tea");

  assert.deepEqual(await frontPage(campaign, "ann"), ["mug"]);
});

test("a purchase rewards the list that showed it", async () => {
  const campaign = await newCampaign();

  await checkOut(campaign, "bob", (await frontPage(campaign, "bob"))[0]);

  const { entries } = await client.exportLog(campaign);
  assert.deepEqual(entries.map((entry) => entry.reward).filter(Boolean), [5]);
});
