// A throwaway server for one's own tests. It needs Node.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import process from "node:process";
import { createInterface } from "node:readline";

const ANY_PORT = "127.0.0.1:0";
const READY = /^HTTP and the console are on (\S+)/;

/** @type {typeof import("./testing_types.js").localServer} */
export async function localServer({ command = "cobandit", flags = [] } = {}) {
  const folder = mkdtempSync(join(tmpdir(), "cobandit-"));
  const db = `sqlite:///${join(folder, "cobandit.db")}`;
  const ports = ["--listen", "--metrics", "--http"].flatMap((flag) => [flag, ANY_PORT]);
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("COBANDIT_")));
  const server = spawn(command, ["serve", "--db", db, ...ports, ...flags], { env, stdio: ["ignore", "pipe", "pipe"] });

  let said = "";
  createInterface(server.stderr).on("line", (line) => (said = line));
  const ended = once(server, "close").catch((error) => (said = error.message));
  const removeFolder = () => rmSync(folder, { recursive: true, force: true });
  const abandon = () => {
    server.kill("SIGKILL");
    removeFolder();
  };
  process.once("exit", abandon);
  const stop = async () => {
    process.off("exit", abandon);
    server.kill();
    await ended;
    removeFolder();
  };

  for await (const line of createInterface(server.stdout)) {
    const ready = READY.exec(line);
    if (ready) return { url: ready[1], db, stop };
  }
  await stop();
  throw new Error(`the server did not start: ${said}`);
}
