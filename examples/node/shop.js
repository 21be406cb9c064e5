// A shop learns which product suits the weather. It needs nothing of cobandit but the .proto files.
import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";

import grpc from "@grpc/grpc-js";
import protoLoader from "@grpc/proto-loader";

const { COBANDIT_SERVER = "127.0.0.1:50051", COBANDIT_API_KEY, COBANDIT_CONNECT_TLS_CA } = process.env;
const CAMPAIGN = "front-page";
const TASK = "shop-7";
const VISITORS = 200;

const PRODUCTS = {
  boots: { price: 0.9, tags: ["leather", "waterproof"] },
  sandals: { price: 0.3, tags: ["leather"], onSale: true },
  scarf: { price: 0.2, tags: ["wool"] },
};
// The truth, which the service never sees.
const WANTED = { rain: "boots", sun: "sandals", snow: "scarf" };

// A retry is safe, because each selection carries an id and a repeated reward counts once.
const RETRIES = {
  maxAttempts: 5,
  initialBackoff: "0.1s",
  maxBackoff: "1s",
  backoffMultiplier: 2,
  retryableStatusCodes: ["UNAVAILABLE", "CANCELLED"],
};

function connect() {
  const definition = protoLoader.loadSync("cobandit/v1/service.proto", {
    includeDirs: [fileURLToPath(new URL("protos", import.meta.url))],
    defaults: true,
    enums: String,
    longs: Number,
  });
  const { Cobandit } = grpc.loadPackageDefinition(definition).cobandit.v1;
  const credentials = COBANDIT_CONNECT_TLS_CA
    ? grpc.credentials.createSsl(readFileSync(COBANDIT_CONNECT_TLS_CA))
    : grpc.credentials.createInsecure();
  const methodConfig = [{ name: [{ service: "cobandit.v1.Cobandit" }], retryPolicy: RETRIES }];
  return new Cobandit(COBANDIT_SERVER, credentials, {
    "grpc.service_config": JSON.stringify({ methodConfig }),
  });
}

function call(client, method, request) {
  const metadata = new grpc.Metadata();
  if (COBANDIT_API_KEY) metadata.set("authorization", `Bearer ${COBANDIT_API_KEY}`);
  const deadline = Date.now() + 30_000;
  return promisify(client[method]).call(client, request, metadata, { deadline });
}

function feature(value) {
  if (typeof value === "number") return { number: value };
  if (typeof value === "boolean") return { flag: value };
  if (typeof value === "string") return { category: value };
  return { tags: { values: value } };
}

function features(values) {
  return Object.fromEntries(Object.entries(values).map(([name, value]) => [name, feature(value)]));
}

async function visit(client, weather) {
  const decision = await call(client, "SelectAction", {
    campaign: CAMPAIGN,
    task: TASK,
    requestId: randomUUID(),
    context: features({ weather }),
    candidates: Object.entries(PRODUCTS).map(([actionId, values]) => ({
      actionId,
      features: features(values),
    })),
  });
  const reward = decision.actionId === WANTED[weather] ? 1 : 0;
  await call(client, "ReportReward", { campaign: CAMPAIGN, decisionId: decision.id, reward });
  return reward;
}

const client = connect();
try {
  const weathers = Object.keys(WANTED);
  let clicks = 0;
  for (let visitor = 1; visitor <= VISITORS; visitor++) {
    clicks += await visit(client, weathers[visitor % weathers.length]);
    if (visitor % 50 === 0) {
      console.log(`Visitors ${visitor - 49} to ${visitor}: ${clicks} clicks`);
      clicks = 0;
    }
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  client.close();
}
