import assert from "node:assert/strict";
import { describe, test } from "node:test";

import { Client, CobanditError } from "../src/index.js";
import { ROUTES } from "../src/routes.js";
import { direct, newCampaign, SERVER, startFailing, startProxy } from "./proxy.js";

const OFFER = { task: "north", candidates: [{ action_id: "a" }, { action_id: "b" }] };
const VIEW = { task: "north", visitor: "u7", action_id: "a", kind: "view" };
const PATIENT = { timeout: 60_000 };

describe("calls", () => {
  test("every route has its method", () => {
    assert.deepEqual(Object.keys(ROUTES).filter((method) => typeof direct[method] !== "function"), []);
  });

  test("fields go to the path, the query and the body", async () => {
    const campaign = await newCampaign();
    await direct.putActions(campaign, { actions: [1, 2, 3].map((id) => ({ action_id: id })) });
    const request = { task: "a/b ü", whole_catalogue: true, slots: 2, exclude: new Set([1]), request_id: 0 };

    const { decision_id, slots, fallback } = await direct.selectAction(campaign, request);
    await direct.reportReward(campaign, { decision_id, action_id: 3, reward: 1 });

    assert.deepEqual([decision_id, slots.map((each) => each.action_id).sort(), fallback], ["a/b ü/0", ["2", "3"], false]);
    assert.equal((await direct.getTask(campaign, { task: "a/b ü" })).rewards, 1);
    assert.equal((await direct.getDecision(campaign, { decision_id })).decision_id, decision_id);
    const page = await direct.listActions(campaign, { page_size: 2, page_token: undefined });
    const rest = await direct.listActions(campaign, { page_token: page.next_page_token });
    assert.deepEqual([page.actions.length, rest.actions.length], [2, 1]);
    assert.equal((await direct.getCaller()).role, "operator");
    await direct.deleteCampaign(campaign);
    await assert.rejects(direct.getCampaign(campaign), { name: "CobanditError", code: "NOT_FOUND", status: 404 });
  });

  test("a campaign can be created again, but only with the same settings", async () => {
    const campaign = await newCampaign({ holdout: 0.1 });

    await direct.createCampaign(campaign, { settings: { holdout: 0.1 } });

    await assert.rejects(direct.createCampaign(campaign, { settings: { holdout: 0.2 } }), { code: "ALREADY_EXISTS" });
  });

  test("a date and a long id keep their values", async () => {
    const [campaign, time] = [await newCampaign(), new Date("2020-01-02T03:04:05.678Z")];

    await direct.recordEvents(campaign, { events: [{ ...VIEW, visitor: 2n ** 63n + 1n, time }] });

    const [event] = (await direct.exportEvents(campaign)).events;
    assert.deepEqual([event.visitor, new Date(event.time)], ["9223372036854775809", time]);
  });

  test("an export goes on from its cursor", async () => {
    const campaign = await newCampaign();
    const { next_cursor } = await direct.exportEvents(campaign, { cursor: "" });

    await direct.recordEvents(campaign, { events: [VIEW] });

    const next = await direct.exportEvents(campaign, { cursor: next_cursor });
    const last = await direct.exportEvents(campaign, { cursor: next.next_cursor });
    assert.deepEqual([next.events.length, last.events.length], [1, 0]);
  });

  test("what would be sent as something else is refused, and nothing is sent", async (t) => {
    const { url, seen } = await startProxy(t, []);
    const client = new Client(url, { fallback: true });

    for (const [call, message] of [
      [client.selectAction("c", { ...OFFER, context: { age: NaN } }), /age is NaN/],
      [client.recordEvents("c", { events: [{ ...VIEW, time: new Date("soon") }] }), /time is Invalid Date/],
      [client.deleteTask("c", {}), /task is required/],
      [client.deleteTask("c", "north"), /as an object/],
      [client.deleteCampaign(undefined), /campaign is required/],
      [client.getCampaign("c", {}, { timeOut: 1 }), /no option timeOut/],
    ]) {
      await assert.rejects(call, { code: "INVALID_ARGUMENT", message });
    }
    assert.deepEqual(seen, []);
    assert.throws(() => new Client("localhost:50080"), /must be like http:/);
    assert.throws(() => new Client(SERVER, { fallback: [{ id: 1 }] }), /array of ids/);
    assert.throws(() => new Client(SERVER, { key: "k" }), /no option key/);
    assert.throws(() => new Client(SERVER, { timeout: Infinity }), /milliseconds/);
  });

  test("a task named .. does not lead to its campaign", async () => {
    const campaign = await newCampaign();

    await assert.rejects(direct.deleteTask(campaign, { task: ".." }), { message: /task ['"]\.\.['"]/ });

    await direct.getCampaign(campaign);
  });
});

describe("retries", () => {
  test("each call counts once though its first answer is lost", async (t) => {
    const faults = [];
    const client = new Client(`${(await startProxy(t, faults)).url}/prefix/`, PATIENT);
    const campaign = `${await newCampaign()}-2`;
    const twice = (method, body) => {
      faults.push("lose the answer", [502]);
      return client[method](campaign, body);
    };

    await twice("createCampaign", { settings: { aggregation: "sum" } });
    const { decision_id } = await twice("selectAction", Object.freeze(OFFER));
    await twice("selectActions", { requests: [OFFER, OFFER] });
    await twice("reportReward", { decision_id, reward: 2 });
    await twice("recordEvents", { events: [Object.freeze(VIEW), VIEW] });

    const { decisions, rewards, events } = await direct.getCampaign(campaign);
    assert.deepEqual({ decisions, rewards, events, faults }, { decisions: 3, rewards: 1, events: 2, faults: [] });
  });

  test("a retry waits as long as it is told to", async (t) => {
    const { url, seen } = await startProxy(t, [[429, { "retry-after": "1" }]]);

    await new Client(url, PATIENT).getCaller();

    assert.ok(seen[1].at - seen[0].at >= 1000);
  });

  for (const [status, headers] of [[400], [413], [500], [200], [301, { location: "/v1/campaigns" }]]) {
    test(`a proxy's ${status} is an error, with no retry and no fallback`, async (t) => {
      const { url, seen } = await startProxy(t, [[status, headers]]);

      await assert.rejects(new Client(url, { fallback: true }).selectAction("c", OFFER), { code: "UNKNOWN", status });

      assert.equal(seen.length, 1);
    });
  }

  test("the timeout ends a call that hangs, and the retries of one that is refused", async (t) => {
    const hanging = new Client((await startProxy(t, ["hang", "hang"])).url, { timeout: 50 });

    await assert.rejects(hanging.getCaller(), { code: "DEADLINE_EXCEEDED", message: /within 50 ms/ });
    await assert.rejects(hanging.refresh("c", {}, { timeout: 60 }), { message: /within 60 ms/ });
    await assert.rejects(new Client(await startFailing(t), { timeout: 200 }).refresh("c"), { code: "UNAVAILABLE" });
  });

  test("a signal ends a call with its own reason, and with no fallback", async (t) => {
    const client = new Client((await startProxy(t, ["hang"])).url, { ...PATIENT, fallback: true });

    await assert.rejects(client.selectAction("c", OFFER, { signal: AbortSignal.timeout(20) }), { name: "TimeoutError" });
  });
});

describe("the fallback", { concurrency: true }, () => {
  const [whole, ids] = [{ whole_catalogue: true }, { action_ids: ["a", "b", "c", 4] }];
  const lists = {
    "takes the candidates in order": [{ ...ids, slots: 2 }, true, "a b"],
    "leaves out what is excluded or viewed": [{ ...ids, slots: 9, exclude: ["a", "4"], viewing: ["c"] }, true, "b"],
    "stands in for the catalogue": [{ ...whole, slots: 3, viewing: [7] }, ["x", "7", "y", "x", "z", "w"], "x y z"],
    "serves only what is on offer": [{ ...ids, slots: 3 }, ["x", 4, "b"], "4 b a"],
    "puts the baseline first": [{ ...whole, slots: 3, baseline: ["q", "y"] }, ["x", "y"], "q y x"],
    "keeps a pin for its slot": [{ ...whole, slots: 3, pins: { 1: "p", 2: "x", 7: "z" } }, ["x", "y"], "y p x"],
    "drops a pin that may not be served": [{ ...ids, slots: 2, pins: { 0: "x", 1: "c" }, exclude: ["c"] }, true, "a b"],
    "moves a pin up in a short list": [{ ...whole, slots: 5, pins: { 4: "p" } }, ["x"], "x p"],
    "takes a map of pins, and a set of exclusions": [
      { ...ids, slots: 2, pins: new Map([[0, "c"]]), exclude: new Set(["a"]) }, true, "c b",
    ],
    "serves only what is vouched for under a filter": [
      { ...ids, slots: 4, filter: { price: 1 }, pins: { 0: "a" }, baseline: ["c"] }, ["b"], "c b",
    ],
    "minds each slot's exclusions": [{ ...ids, named_slots: [{ exclude: ["a"] }, {}] }, true, "b a"],
  };
  for (const [name, [request, fallback, expected]] of Object.entries(lists)) {
    test(name, async (t) => {
      const client = new Client(await startFailing(t));

      const { slots, action_id } = await client.selectAction("c", { task: "t", ...request }, { fallback });

      assert.deepEqual([slots.map((each) => each.action_id).join(" "), action_id], [expected, expected[0]]);
    });
  }

  test("keeps the client's own list from a request whose rules it may break", async (t) => {
    const client = new Client(await startFailing(t), { fallback: ["x", "y"] });
    const request = { task: "t", ...whole, slots: 3 };

    const { slots } = await client.selectAction("c", request, { fallback: ["y", "z"] });

    assert.deepEqual(slots.map((each) => each.action_id), ["y", "z", "x"]);
    await assert.rejects(client.selectAction("c", { ...request, exclude_had: ["purchase"] }), { code: "UNAVAILABLE" });
  });

  test("has the members of a real decision, and says why it was made", async (t) => {
    const request = { ...OFFER, exclude: ["a"], slots: 1 };
    const real = await direct.selectAction(await newCampaign(), request);
    const client = new Client((await startProxy(t, ["hang"])).url, { timeout: 50, fallback: true });

    const { cause, ...own } = await client.selectAction("c", request);

    assert.deepEqual([own, own.slots[0]].map((o) => Object.keys(o).sort()), [real, real.slots[0]].map((o) => Object.keys(o).sort()));
    assert.deepEqual([own.index, own.fallback, cause.code], [real.index, true, "DEADLINE_EXCEEDED"]);
  });

  test("is no cover for a mistake, or for an empty list", async (t) => {
    const away = new Client(await startFailing(t), { fallback: true });

    await assert.rejects(direct.selectAction("none", OFFER, { fallback: true }), { code: "NOT_FOUND" });
    await assert.rejects(away.selectAction("c", { task: "t", ...whole }), CobanditError);
    const { results } = await away.selectActions("c", { requests: [OFFER, { task: "t", ...whole }] });
    assert.deepEqual([results[0].decision.action_id, results[1].error.code], ["a", "UNAVAILABLE"]);
  });

  test("has its rewards dropped, and others' kept", async (t) => {
    const campaign = await newCampaign();
    const { decision_id } = await new Client(await startFailing(t), { fallback: true }).selectAction(campaign, OFFER);
    const requests = [decision_id, (await direct.selectAction(campaign, OFFER)).decision_id].map((id) => ({
      decision_id: id,
      reward: 1,
    }));

    assert.deepEqual(await direct.reportReward(campaign, requests[0]), { counted: false });
    assert.deepEqual(await direct.reportRewards(campaign, { requests }), { results: [{ counted: false }, { counted: true }] });
    await direct.cancelDecision(campaign, { decision_id });
    await direct.activateDecision(campaign, { decision_id });
  });
});
