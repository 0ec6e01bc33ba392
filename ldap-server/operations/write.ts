/** Add, modify, delete and rename: the front's own rules, before the directory applies its. */
import { Dn } from "../../protocol/dn.js";
import type { WriteRequest } from "../../protocol/requests.js";
import { ResultCode } from "../../protocol/result.js";
import { forbidden } from "../directory/refusals.js";
import { isPasswordType, writtenTypes } from "../directory/written-types.js";
import { accountOf, isTokenBound } from "../identity.js";
import { audit, type Call, type Outcome, requireWriteScope, unwilling } from "./call.js";
import { isConfig, writeConfig } from "./config.js";
import { afterOwnPasswordChange, refuseOutdatedPassword } from "./password-bind.js";

export async function write(request: WriteRequest, call: Call): Promise<Outcome> {
  const dn = Dn.parse(request.dn);
  const places = [dn];
  if (request.type === "rename") {
    const parent = request.newParent === undefined ? dn.parent : Dn.parse(request.newParent);
    places.push(Dn.parse(request.newRdn).movedFrom(Dn.root, parent));
  }
  // A DN can have a password as its naming value.
  const namesPassword = places.some(({ rdns }) => rdns.flat().some(({ type }) => isPasswordType(type)));
  call.facts.target = namesPassword ? undefined : dn.text;
  if (places.some(isConfig)) return { result: await writeConfig(dn, request, call) };

  const types = writtenTypes(dn, request);
  call.facts.attributes = [...new Set(types.map(({ name }) => name))].slice(0, 50);
  if (dn.rdns.length === 0) throw unwilling("the root DSE cannot be changed");
  if (places.some((place) => place.isWithin(call.services.directory.stateBase))) {
    throw forbidden("ou=fernbind is the front's own");
  }
  requireWriteScope(call);
  if (isTokenBound(call.identity) && types.some(isPasswordType)) {
    throw forbidden("a token cannot set a password; use Password Modify with the old password");
  }
  await refuseOutdatedPassword(call);
  const result = await call.session.perform(request, call.identity, call.exchange);
  if (result.code !== ResultCode.success) return { result };
  audit(call, "write", { operation: request.type });
  const setsOwnPassword = dn.equals(accountOf(call.identity)?.dn) && types.some(({ key }) => key === "userpassword");
  return { result, identity: setsOwnPassword ? await afterOwnPasswordChange(call.identity, call.services) : undefined };
}
