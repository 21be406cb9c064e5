// A proxy in front of the server in COBANDIT_URL, which fails as it is told to.

import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { env } from "node:process";
import { text } from "node:stream/consumers";

import { Client } from "../src/index.js";

export const SERVER = String(env.COBANDIT_URL);
export const direct = new Client(SERVER, { timeout: 60_000 });

export async function newCampaign(settings = {}) {
  const name = `js/${randomUUID()} #?%`;
  await direct.createCampaign(name, { settings });
  return name;
}

/** `faults` has one for each of the next requests: "lose the answer", "hang", or a status with its headers. */
export async function startProxy(test, faults) {
  const seen = [];
  const proxy = createServer(async (request, response) => {
    const { method, url } = request;
    const [body, fault] = [await text(request), faults.shift()];
    seen.push({ url, body, at: performance.now() });
    if (fault === "hang") return;
    if (Array.isArray(fault)) return void response.writeHead(...fault).end("<h1>From a proxy</h1>");
    const headers = { "content-type": "application/json" };
    const answer = await fetch(SERVER + url.replace(/^\/prefix/, ""), { method, headers, body: body || undefined });
    const content = await answer.text();
    if (fault === "lose the answer") request.socket.destroy();
    else response.writeHead(answer.status, headers).end(content);
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  test.after(() => proxy.close().closeAllConnections());
  return { url: `http://127.0.0.1:${proxy.address().port}`, seen };
}

/** The URL of a proxy that has only this status to give. */
export const startFailing = async (test, status = 503) => (await startProxy(test, Array(99).fill([status]))).url;
