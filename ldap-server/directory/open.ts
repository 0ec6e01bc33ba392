import type { Config } from "../../dse/config.js";
import type { Clock } from "../clock.js";
import type { Hasher } from "../passwords/hasher.js";
import type { Directory } from "./directory.js";
import { EmbeddedDirectory } from "./embedded/embedded-directory.js";

export function openDirectory(config: Config, clock: Clock, hasher: Hasher): Directory {
  return new EmbeddedDirectory(config, clock, hasher);
}
