// Writes the JavaScript client's types and routes into a folder, from the OpenAPI document on
// standard input.

import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { argv, stdin } from "node:process";
import { json } from "node:stream/consumers";

import openapiTS, { astToString } from "openapi-typescript";
import ts from "typescript";

/** @typedef {Record<string, any>} Schema */

const HEADER = "// Generated from the server's OpenAPI document by `make js-types`. Do not edit.\n";
const TIME = "#/components/schemas/Timestamp";

/** @param {Schema} document */
function operationsOf(document) {
  return Object.entries(document.paths)
    .flatMap(([path, verbs]) => Object.entries(verbs).map(([verb, each]) => ({ ...each, path, verb })))
    .filter(({ path }) => path.startsWith("/v1/"))
    .map(({ operationId, summary, path, verb, parameters, requestBody, responses }) => {
      const body = requestBody?.content["application/json"].schema;
      const fields = { type: "object", properties: { ...body?.properties }, required: [...(body?.required ?? [])] };
      for (const { name, schema, required } of parameters) {
        fields.properties[name] = { ...schema };
        if (required) fields.required.push(name);
      }
      const takesCampaign = fields.required.includes("campaign");
      if (takesCampaign) delete fields.properties.campaign;
      fields.required = fields.required.filter((name) => name !== "campaign");
      const takesRequestId = "request_id" in (body?.properties ?? {});
      return {
        method: operationId[0].toLowerCase() + operationId.slice(1),
        summary,
        route: { verb: verb.toUpperCase(), path, takesCampaign, takesRequestId },
        fieldsName: `${operationId}Body`,
        fields,
        answer: responses[200].content["application/json"].schema.$ref.split("/").at(-1),
      };
    });
}

/**
 * The server takes a whole number wherever it takes text, and a Date is sent as text.
 * @param {Schema} schema
 */
function asInput(schema) {
  return JSON.parse(JSON.stringify(schema), (_, node) => {
    if (node?.$ref === TIME) return { ...node, $ref: `${TIME}Input` };
    return node?.type === "string" && !node.enum ? { ...node, type: ["string", "integer"] } : node;
  });
}

/** With the further members that a later release may add, a mistyped name would pass. @param {Schema} schema */
const asAnswer = (schema) => (schema.additionalProperties === true ? { ...schema, additionalProperties: false } : schema);

/** @param {Schema} document @param {ReturnType<typeof operationsOf>} operations */
async function types(document, operations) {
  const schemas = Object.fromEntries([
    ...Object.entries(document.components.schemas)
      .filter(([name]) => name !== "Error")
      .map(([name, schema]) => [name, /(Input|Request)$/.test(name) ? asInput(schema) : asAnswer(schema)]),
    ...operations.map(({ fieldsName, fields }) => [fieldsName, { ...asInput(fields), additionalProperties: false }]),
    ["TimestampInput", { type: "string" }],
  ]);
  const tree = await openapiTS(
    { openapi: document.openapi, info: document.info, components: { schemas } },
    {
      rootTypes: true,
      rootTypesNoSchemaPrefix: true,
      transform: (_, { path }) =>
        path === `${TIME}Input` ? ts.factory.createTypeReferenceNode("string | Date") : undefined,
    },
  );
  const methods = operations.map(({ method, summary, route, fieldsName, fields, answer }) => {
    const campaign = route.takesCampaign ? "campaign: string, " : "";
    const body = `body${fields.required.length ? "" : "?"}: ${fieldsName}`;
    return `    /** ${summary} */\n    ${method}(${campaign}${body}, options?: Options): Promise<${answer}>;\n`;
  });
  return `${HEADER}${astToString(tree)}export interface Methods<Options> {\n${methods.join("")}}\n`;
}

/** @param {ReturnType<typeof operationsOf>} operations */
function routes(operations) {
  return `${HEADER}
/** @typedef {{ verb: string, path: string, takesCampaign: boolean, takesRequestId: boolean }} Route */

/** @type {Record<keyof import("./api.js").Methods<never>, Route>} */
export const ROUTES = {
${operations.map(({ method, route }) => `  ${method}: ${JSON.stringify(route)},\n`).join("")}};
`;
}

const document = /** @type {Schema} */ (await json(stdin));
const operations = operationsOf(document);
await writeFile(join(argv[2], "api.d.ts"), await types(document, operations));
await writeFile(join(argv[2], "routes.js"), routes(operations));
