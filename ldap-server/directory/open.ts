import type { Config } from "../../dse/config.js";
import { isUpstreamMode } from "../../dse/settings.js";
import type { Clock } from "../clock.js";
import type { Hasher } from "../passwords/hasher.js";
import type { Directory } from "./directory.js";

/** Loads only the kind of directory that is in use. */
export async function openDirectory(
  config: Config,
  clock: Clock,
  hasher: Hasher,
  warn: (message: string) => void,
): Promise<Directory> {
  if (isUpstreamMode(config.settings)) {
    const { UpstreamAccounts } = await import("./upstream/upstream-accounts.js");
    const { UpstreamDirectory } = await import("./upstream/upstream-directory.js");
    return new UpstreamDirectory(new UpstreamAccounts(config, clock, warn));
  }
  const { Contents } = await import("./embedded/contents.js");
  const { EmbeddedDirectory } = await import("./embedded/embedded-directory.js");
  return new EmbeddedDirectory(new Contents(config, clock, hasher));
}
