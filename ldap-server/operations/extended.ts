/** The table of extended operations. */
import { ControlOid, ExtensionOid } from "../../protocol/oids.js";
import {
  decodeJson,
  OWN_OPERATIONS,
  type OwnOperation,
  type OwnRequest,
  type OwnResponse,
} from "../../protocol/own-operations.js";
import type { ExtendedRequest } from "../../protocol/requests.js";
import { LdapError, ResultCode, SUCCESS } from "../../protocol/result.js";
import { refuseCriticalControls } from "../directory/single-entry.js";
import { createAppPassword, listAppPasswords, revokeAppPassword } from "./app-passwords.js";
import type { Call, Outcome } from "./call.js";
import { inspectToken } from "./inspect-token.js";
import { inspectLink, mintLink, redeemLink } from "./links.js";
import { passwordModify } from "./password-modify.js";
import { revokeOwnTokens, revokeToken, revokeUser } from "./revoke.js";
import { serviceToken } from "./service-token.js";
import { requestToken } from "./token-request.js";
import { describeSession, whoAmI } from "./who-am-i.js";

type Handler = (value: Buffer | undefined, call: Call) => Outcome | Promise<Outcome>;
type OwnHandler<Name extends OwnOperation> = (request: OwnRequest<Name>, call: Call) => Promise<OwnResponse<Name>>;

const HARMLESS_CONTROLS = [ControlOid.manageDsaIt, ControlOid.passwordPolicy];

function standard(name: keyof typeof ExtensionOid, handle: Handler): [string, { name: string; handle: Handler }] {
  return [ExtensionOid[name], { name, handle }];
}

function own<Name extends OwnOperation>(name: Name, answer: OwnHandler<Name>): ReturnType<typeof standard> {
  const { oid, request } = OWN_OPERATIONS[name];
  const handle: Handler = async (value, call) => {
    const response = await answer(decodeJson(request, value) as OwnRequest<Name>, call);
    return { result: { ...SUCCESS, name: oid, value: Buffer.from(JSON.stringify(response)) } };
  };
  return [oid, { name, handle }];
}

const OPERATIONS = new Map([
  standard("tokenRequest", requestToken),
  standard("revoke", revokeOwnTokens),
  standard("whoAmI", whoAmI),
  standard("passwordModify", passwordModify),
  standard("startTls", startTls),
  own("session", describeSession),
  own("revokeToken", revokeToken),
  own("revokeUser", revokeUser),
  own("inspectToken", inspectToken),
  own("createAppPassword", createAppPassword),
  own("listAppPasswords", listAppPasswords),
  own("revokeAppPassword", revokeAppPassword),
  own("mintLink", mintLink),
  own("inspectLink", inspectLink),
  own("redeemLink", redeemLink),
  own("serviceToken", serviceToken),
]);

export const SUPPORTED_EXTENSIONS = [...OPERATIONS.keys()];

export async function extended(request: ExtendedRequest, call: Call): Promise<Outcome> {
  const operation = OPERATIONS.get(request.oid);
  if (operation === undefined) return { result: await call.session.perform(request, call.identity, call.exchange) };
  call.facts.operation = operation.name;
  // Password Modify's controls are the directory's to judge.
  if (request.oid !== ExtensionOid.passwordModify) refuseCriticalControls(call.exchange.controls, HARMLESS_CONTROLS);
  return operation.handle(request.value, call);
}

function startTls(value: Buffer | undefined, { peer }: Call): Outcome {
  if (value?.length) throw new LdapError(ResultCode.protocolError, "StartTLS takes no value");
  if (peer.isEncrypted) throw new LdapError(ResultCode.operationsError, "TLS is already started");
  return { result: { ...SUCCESS, name: ExtensionOid.startTls }, startTls: true };
}
