export interface LocalServer {
  url: string;
  /** For the `--db` of commands such as `cobandit key create`. */
  db: string;
  /** Ends the server, and removes its data. */
  stop(): Promise<void>;
}

/** Runs `cobandit serve` on free loopback ports and a temporary database. It sees no COBANDIT_ variables. */
export function localServer(options?: {
  /** The path of `cobandit`, if that is not on the PATH. */
  command?: string;
  /** Further flags of `serve`. */
  flags?: string[];
}): Promise<LocalServer>;
