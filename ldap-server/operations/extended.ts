/**
 * The table of extended operations. Each is checked against the row of the same name in `rights.ts`, unless it picks
 * another row for the request at hand.
 */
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
import * as apps from "../oidc/apps.js";
import { authorize } from "../oidc/authorize.js";
import { exchangeCode, userInfo } from "../oidc/exchange.js";
import { checkLogout } from "../oidc/logout.js";
import * as outside from "../outside/operations.js";
import { createAppPassword, listAppPasswords, revokeAppPassword } from "./app-passwords.js";
import type { Call, Outcome, Route } from "./call.js";
import { answerChallenge, beginFactor, confirmFactor, removeFactor, resetFactor } from "./factor.js";
import { askerOf } from "./gate.js";
import { endLogin, history } from "./history.js";
import { accountStatus, inspectToken } from "./inspect.js";
import { inspectLink, redeemLink } from "./link-use.js";
import { mintLink } from "./link-minting.js";
import { routePasswordModify } from "./password-modify.js";
import { isOwnCredential, logout, revokeEverything, revokeToken, revokeUser, routeRevoke } from "./revoke.js";
import type { Action } from "./rights.js";
import { serviceToken } from "./service-token.js";
import { routeTokenRequest } from "./token-request.js";
import { abilities, describeSession, health, loginHelp, routeWhoAmI } from "./who-am-i.js";

type Router = (value: Buffer | undefined, call: Call) => Route;
type Operation = [oid: string, { name: string; route: Router }];

const HARMLESS_CONTROLS = [ControlOid.manageDsaIt, ControlOid.passwordPolicy];

function standard(name: keyof typeof ExtensionOid, route: Router): Operation {
  return [ExtensionOid[name], { name, route }];
}

function own<Name extends OwnOperation>(
  name: Name,
  answer: (request: OwnRequest<Name>, call: Call) => Promise<OwnResponse<Name>>,
  otherAction?: (request: OwnRequest<Name>, call: Call) => Action | false,
): Operation {
  const { oid, request: schema } = OWN_OPERATIONS[name];
  const route: Router = (value, call) => {
    const request = decodeJson(schema, value) as OwnRequest<Name>;
    const run = async (): Promise<Outcome> => ({
      result: { ...SUCCESS, name: oid, value: Buffer.from(JSON.stringify(await answer(request, call))) },
    });
    return { action: otherAction?.(request, call) || name, run };
  };
  return [oid, { name, route }];
}

const byChallenge = ({ challenge }: { challenge?: string }): Action | false =>
  challenge !== undefined && "answerChallenge";

const OPERATIONS = new Map([
  standard("tokenRequest", routeTokenRequest),
  standard("revoke", routeRevoke),
  standard("whoAmI", routeWhoAmI),
  standard("passwordModify", routePasswordModify),
  standard("startTls", routeStartTls),
  own("session", describeSession),
  own("revokeToken", revokeToken, ({ token }, call) => !token && isOwnCredential(call) && "revokeOwnCredential"),
  own("revokeUser", revokeUser),
  own("inspectToken", inspectToken),
  own("createAppPassword", createAppPassword),
  own("listAppPasswords", listAppPasswords),
  own("revokeAppPassword", revokeAppPassword, ({ id }, call) => isOwnCredential(call, id) && "revokeOwnCredential"),
  own("mintLink", mintLink),
  own("inspectLink", inspectLink),
  own("redeemLink", redeemLink),
  own("serviceToken", serviceToken),
  own("logout", logout),
  own("loginHelp", loginHelp),
  own("answerChallenge", answerChallenge),
  own("beginFactor", beginFactor, byChallenge),
  own("confirmFactor", confirmFactor, byChallenge),
  own("removeFactor", removeFactor),
  own("resetFactor", resetFactor),
  own("history", history, ({ user }) => user !== undefined && "othersHistory"),
  own("endLogin", endLogin, ({ user }) => user !== undefined && "revokeUser"),
  own("listApps", apps.listApps),
  own("myApps", apps.myApps),
  own("addApp", apps.addApp),
  own("editApp", apps.editApp),
  own("removeApp", apps.removeApp),
  own("authorize", authorize),
  own("exchangeCode", exchangeCode),
  own("userInfo", userInfo),
  own("signingKeys", (_request, { services }) => services.signingKeys.published()),
  own("checkLogout", checkLogout),
  own("beginOutsideLogin", outside.beginOutsideLogin),
  own("beginLink", outside.beginLink),
  own("finishOutside", outside.finishOutside),
  own("listIdentities", outside.listIdentities),
  own("unlinkIdentity", outside.unlinkIdentity),
  own("health", health),
  own("abilities", abilities),
  own("revokeEverything", revokeEverything),
  own("accountStatus", accountStatus),
]);

export const SUPPORTED_EXTENSIONS = [...OPERATIONS.keys()];

export function routeExtended(request: ExtendedRequest, call: Call): Route {
  const operation = OPERATIONS.get(request.oid);
  if (operation === undefined) {
    return {
      action: "relayedExtension",
      run: async () => ({ result: await call.session.perform(request, askerOf(call)) }),
    };
  }
  call.facts.operation = operation.name;
  // The controls of Password Modify are left for the directory to judge.
  if (request.oid !== ExtensionOid.passwordModify) refuseCriticalControls(call.exchange.controls, HARMLESS_CONTROLS);
  return operation.route(request.value, call);
}

function routeStartTls(value: Buffer | undefined, { peer }: Call): Route {
  if (value?.length) throw new LdapError(ResultCode.protocolError, "StartTLS takes no value");
  if (peer.isEncrypted) throw new LdapError(ResultCode.operationsError, "TLS is already started");
  return { action: "startTls", run: () => ({ result: { ...SUCCESS, name: ExtensionOid.startTls }, startTls: true }) };
}
