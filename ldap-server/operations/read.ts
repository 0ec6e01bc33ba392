/** Search and compare. */
import { mainSuffix } from "../../dse/places.js";
import { Dn } from "../../protocol/dn.js";
import { attribute, type Entry } from "../../protocol/entry.js";
import { ControlOid } from "../../protocol/oids.js";
import type { CompareRequest, SearchRequest } from "../../protocol/requests.js";
import { LdapError, type Result, ResultCode } from "../../protocol/result.js";
import { answerFromEntry, refuseCriticalControls } from "../directory/single-entry.js";
import type { Call, Route } from "./call.js";
import { configEntry, isConfig } from "./config.js";
import { SUPPORTED_EXTENSIONS } from "./extended.js";
import { askerOf } from "./gate.js";

/** Controls that a read of the root DSE or cn=config can ignore. Paging is one, as a single entry fits any page. */
const HARMLESS_CONTROLS = [ControlOid.manageDsaIt, ControlOid.pagedResults, ControlOid.passwordPolicy];

export function routeRead(request: SearchRequest | CompareRequest, call: Call): Route {
  const dn = Dn.parse(request.dn);
  call.facts.target = dn.text;
  return { action: isConfig(dn) ? "readConfig" : "read", run: async () => ({ result: await read(dn, request, call) }) };
}

async function read(dn: Dn, request: SearchRequest | CompareRequest, call: Call): Promise<Result> {
  const { settings } = call.services.config;
  if (dn.isWithin(call.services.directory.stateBase))
    throw new LdapError(ResultCode.noSuchObject, "", { matchedDn: mainSuffix(settings).text });
  const isRootDse = dn.rdns.length === 0 && (request.type === "compare" || request.scope === "base");
  if (!isRootDse && !isConfig(dn)) return call.session.perform(request, askerOf(call));
  refuseCriticalControls(call.exchange.controls, HARMLESS_CONTROLS);
  return answerFromEntry(isRootDse ? await rootDse(call) : configEntry(dn, call), request, call.exchange);
}

async function rootDse({ session, identity }: Call): Promise<Entry> {
  const ours = {
    supportedLDAPVersion: ["3"],
    supportedExtension: SUPPORTED_EXTENSIONS,
    supportedControl: [ControlOid.tokenOnly],
  };
  const attributes = new Map((await session.rootDse(identity)).map((each) => [each.name.toLowerCase(), each]));
  for (const [name, values] of Object.entries(ours)) {
    const theirs = attributes.get(name.toLowerCase())?.values.map(String) ?? [];
    attributes.set(name.toLowerCase(), attribute(name, ...new Set([...theirs, ...values])));
  }
  return { dn: "", attributes: [...attributes.values()] };
}
