import type { Config } from "../../dse/config.js";
import { isUpstreamMode } from "../../dse/settings.js";
import type { Clock } from "../clock.js";
import type { Hasher } from "../passwords/hasher.js";
import type { Directory } from "./directory.js";
import { EmbeddedDirectory } from "./embedded/embedded-directory.js";
import { UpstreamDirectory } from "./upstream/upstream-directory.js";

export function openDirectory(
  config: Config,
  clock: Clock,
  hasher: Hasher,
  warn: (message: string) => void,
): Directory {
  if (isUpstreamMode(config.settings)) return new UpstreamDirectory(config, clock, warn);
  return new EmbeddedDirectory(config, clock, hasher);
}
