/** The package's main export. docs/developing.md shows its use. */
export { escapeDnValue } from "../protocol/dn.js";
export type { FactorDemand } from "../protocol/factor.js";
export { escapeFilterValue } from "../protocol/filter-text.js";
export { hasCode, LdapError, ResultCode } from "../protocol/result.js";
export type { Entry } from "./entry.js";
export {
  type CodeOption,
  type Credential,
  factorDemandOf,
  Fernbind,
  type FernbindOptions,
  type Login,
  needsPasswordChange,
  needsRecentLogin,
} from "./fernbind.js";
export type { Change, SearchOptions, Session, SessionInfo, Values } from "./session.js";
export { type MiddlewareOptions, requireServiceToken } from "./verifier/middleware.js";
export {
  type ServiceUser,
  ServiceVerifier,
  SignatureError,
  type SignedRequest,
  type VerifierOptions,
} from "./verifier/verifier.js";
