// The server's answers have the types that the JavaScript client generates from OpenAPI.

import type { ComponentChildren } from "preact";
import type * as api from "../../../../../clients/js/src/api.js";
import type { Server } from "./api.js";

export type * from "../../../../../clients/js/src/api.js";

type Methods = api.Methods<never>;

export type Fields<M extends keyof Methods> = Methods[M] extends (options?: never) => unknown
  ? M extends "listCampaigns"
    ? api.ListCampaignsBody
    : object
  : { campaign: string } & NonNullable<Parameters<Methods[M]>[1]>;

export type Answer<M extends keyof Methods> = Awaited<ReturnType<Methods[M]>>;

export type Content = ComponentChildren;

/** A campaign, and one of its tasks or "" for all. */
export interface Scope {
  campaign: string;
  task: string;
}

/** What a page is made from. */
export interface View extends Scope {
  server: Server;
  caller: api.Caller;
  /** By the server's clock, in seconds. */
  now: number;
  /** Of the decision, visitor or action that the address names. */
  id: string;
  query: URLSearchParams;
}

/** In seconds. */
export interface Span {
  start: number;
  end: number;
}

/** Something that changed at one time. */
export interface Mark {
  time: number;
  kind: "settings" | "rules" | "rewards";
  text: string;
  /** The name of the key that did it. */
  by: string;
}

/** What the charts over one range have in common. */
export interface Timeline extends Span {
  step: string;
  marks: Mark[];
}

export interface Column<Row> {
  title: string;
  cell: (row: Row) => Content;
  /** Classes, joined by dots. */
  kind?: string;
  /** What the browser sorts by. */
  value?: (row: Row) => string | number | null;
  /** Where the server sorts instead: the address that does so, and the order that is in force. */
  sorting?: { href: string; order?: "ascending" | "descending" };
}
