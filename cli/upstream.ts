/** What `init`, `serve` and `check` share about upstream mode. */
import { UPSTREAM_ROOT_DN, type Written } from "../dse/settings.js";
import { Dn } from "../protocol/dn.js";
import { secretFromEnvironment } from "./secrets.js";
import { CommandError, ExitCode } from "./terminal.js";

export const UPSTREAM_SETTINGS = ["upstreamUrls", "upstreamBindDn", "upstreamCaFile", "upstreamStartTls"] as const;

export function upstreamPasswordFromEnvironment(): Written {
  const password = secretFromEnvironment("FERNBIND_UPSTREAM_PASSWORD");
  return password === undefined ? {} : { upstreamPassword: [password] };
}

/** The settings that a new folder keeps for its upstream; none if `given` names no upstream. */
export function firstUpstreamSettings(given: Written): Written {
  const [bindDn] = given.upstreamBindDn ?? [];
  if (!given.upstreamUrls && bindDn === undefined) return {};
  if (!given.upstreamUrls || bindDn === undefined) {
    throw new CommandError("--upstream and --upstream-bind-dn go together", ExitCode.usage);
  }
  const kept = Object.fromEntries(UPSTREAM_SETTINGS.map((key) => [key, given[key]]));
  return { ...kept, suffixes: given.suffixes ?? [suffixOf(bindDn)], rootDn: [UPSTREAM_ROOT_DN] };
}

/** The domain components at the end of a DN. */
function suffixOf(text: string): string {
  let dn = Dn.parse(text);
  while (dn.rdns.some((rdn) => rdn[0]?.type.key !== "dc")) dn = dn.parent;
  if (dn.rdns.length > 0) return dn.text;
  throw new CommandError("name the upstream's suffix with fernbind init --suffix", ExitCode.usage);
}
