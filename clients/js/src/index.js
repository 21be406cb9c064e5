export { Client } from "./client.js";
export { CobanditError } from "./errors.js";
