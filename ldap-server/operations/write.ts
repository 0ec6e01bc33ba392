/** Add, modify, delete and rename. The front applies its own rules here, and then the directory applies its own. */
import { Dn } from "../../protocol/dn.js";
import { ownMailProblem } from "../../protocol/mail.js";
import { type Change, encodeRequest, type WriteRequest } from "../../protocol/requests.js";
import { LdapError, type Result, ResultCode } from "../../protocol/result.js";
import { type AttributeType, describe } from "../../protocol/schema/attributes.js";
import { forbidden } from "../directory/refusals.js";
import { asksForNumber } from "../directory/unix-numbers.js";
import { isPasswordType, mayEndAccess, writtenTypes } from "../directory/written-types.js";
import { accountOf } from "../identity.js";
import { changeAccess } from "./access-change.js";
import { audit, type Call, isAdmin, type Outcome, type Route, unwilling, vetNewPassword } from "./call.js";
import { isConfig, writeConfig } from "./config.js";
import { askerOf } from "./gate.js";
import { remember } from "./history.js";
import type { Action } from "./rights.js";

/** Attributes that give access to other systems, such as by a reset mail or over SSH. */
const OPENS_DOORS = /^(mail|(ns)?sshpublickey)$/;
const MAX_OWN_ADDRESSES = 20;

export function routeWrite(request: WriteRequest, call: Call): Route {
  const dn = Dn.parse(request.dn);
  const places = [dn];
  if (request.type === "rename") {
    const parent = request.newParent === undefined ? dn.parent : Dn.parse(request.newParent);
    places.push(Dn.parse(request.newRdn).movedFrom(Dn.root, parent));
  }
  // A DN can have a password as its naming value, and such a DN must stay out of the audit log.
  const namesPassword = places.some(({ rdns }) => rdns.flat().some(({ type }) => isPasswordType(type)));
  call.facts.target = namesPassword ? undefined : dn.text;
  if (places.some(isConfig)) return { action: "writeConfig", run: () => writeConfig(dn, request, call) };

  const types = writtenTypes(dn, request);
  call.facts.attributes = [...new Set(types.map(({ name }) => name))].slice(0, 50);
  if (dn.rdns.length === 0) throw unwilling("the root DSE cannot be changed");
  if (places.some((place) => place.isWithin(call.services.directory.stateBase))) {
    throw forbidden("ou=fernbind is the front's own");
  }
  const isOwn = request.type === "modify" && dn.equals(accountOf(call.identity)?.dn);
  return { action: actionOf(types, isOwn, call), run: () => write(request, types, call) };
}

function actionOf(types: readonly AttributeType[], isOwn: boolean, { services }: Call): Action {
  if (types.some(isPasswordType)) return "writePassword";
  if (!isOwn) return "write";
  const profile = services.config.settings.selfWritable.map((name) => name.toLowerCase());
  return types.every(({ key }) => profile.includes(key) && !OPENS_DOORS.test(key)) ? "editProfile" : "writeOwnEntry";
}

async function write(request: WriteRequest, types: readonly AttributeType[], call: Call): Promise<Outcome> {
  const perform = (): Promise<Result> => performWithNumbers(request, call);
  for (const password of newPasswordsIn(request)) await vetNewPassword(call, password);
  const [setsPassword, setsMail] = ["userpassword", "mail"].map((wanted) => types.some(({ key }) => key === wanted));
  const setsKeys = types.some(({ key }) => key.endsWith("sshpublickey"));
  const changesAccess = setsPassword || types.some(mayEndAccess);
  // The directory knows best which spellings of a DN are the same.
  const isLookedUp =
    /modify|rename/.test(request.type) && (changesAccess || setsMail || setsKeys) && call.identity.kind !== "anonymous";
  const target = isLookedUp ? await call.services.directory.findAccount(request.dn, true) : undefined;
  if (setsMail && target?.dn.equals(accountOf(call.identity)?.dn))
    await checkOwnMail(newMailIn(request), target.dn, call);
  const leaver =
    request.type === "delete" &&
    call.identity.kind !== "anonymous" &&
    (await call.services.directory.findAccount(request.dn, true));
  const outcome =
    target && changesAccess
      ? await changeAccess(call, target.dn, setsPassword === true, perform)
      : { result: await perform() };
  if (outcome.result.code !== ResultCode.success) return outcome;
  audit(call, "write", { operation: request.type });
  if (setsPassword) remember(call, target?.id, { type: "password" });
  if (leaver && leaver.id) await call.services.factors.discard(leaver.id);
  if (setsMail) remember(call, target?.id, { type: "mail" });
  if (setsKeys) remember(call, target?.id, { type: "ssh-keys" });
  return outcome;
}

function changesOf(request: WriteRequest): readonly Change[] {
  if (request.type === "add") return request.attributes.map((each) => ({ operation: "add", ...each }));
  return request.type === "modify" ? request.changes : [];
}

function newPasswordsIn(request: WriteRequest): Buffer[] {
  const sets = changesOf(request).filter(({ operation }) => operation !== "delete");
  return sets.flatMap(({ name, values }) => (describe(name).type.key === "userpassword" ? values : []));
}

/** Fills in any Unix number that the write asks for. If the directory refuses the write, the number is given back. */
function performWithNumbers(request: WriteRequest, call: Call): Promise<Result> {
  const changes = changesOf(request);
  if (call.identity.kind === "anonymous" || !asksForNumber(changes))
    return call.session.perform(request, askerOf(call));
  const perform = (filled: Change[]): Promise<Result> => {
    const { dn } = request;
    const rewritten: WriteRequest =
      request.type === "add" ? { type: "add", dn, attributes: filled } : { type: "modify", dn, changes: filled };
    call.exchange.operation = encodeRequest(rewritten);
    return call.session.perform(rewritten, askerOf(call));
  };
  return call.services.unixNumbers.filling(changes, perform, ({ code }) => code === ResultCode.success);
}

function newMailIn(request: WriteRequest): string[] {
  if (request.type === "rename")
    return Dn.parse(request.newRdn).rdn.flatMap(({ type, value }) => (type.key === "mail" ? value : []));
  return changesOf(request).flatMap(({ operation, name, values }) =>
    operation !== "delete" && describe(name).type.key === "mail" ? values.map(String) : [],
  );
}

/** Checks the addresses that a user gives their own entry. One that the entry already has is always allowed. */
async function checkOwnMail(addresses: readonly string[], own: Dn, call: Call): Promise<void> {
  if (await isAdmin(call)) return;
  if (addresses.length > MAX_OWN_ADDRESSES) {
    throw new LdapError(ResultCode.adminLimitExceeded, `a write can have at most ${MAX_OWN_ADDRESSES} email addresses`);
  }
  for (const address of addresses) {
    const holders = await call.services.directory.holdersOfLogin(address);
    if (holders.some((holder) => holder.equals(own))) continue;
    const problem = ownMailProblem(address) ?? (holders.length > 0 ? "that mail is already in use" : undefined);
    if (problem !== undefined) throw new LdapError(ResultCode.constraintViolation, problem);
  }
}
