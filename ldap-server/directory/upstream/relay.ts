/** Passes one request to the upstream and its answers back, changing only the message ID and the controls. */
import { BerReader } from "../../../protocol/ber.js";
import { Dn } from "../../../protocol/dn.js";
import type { Message } from "../../../protocol/message.js";
import { ControlOid } from "../../../protocol/oids.js";
import { RequestTag } from "../../../protocol/requests.js";
import { decodeResult, ResponseTag } from "../../../protocol/responses.js";
import { type Control, LdapError, type Result, ResultCode } from "../../../protocol/result.js";
import type { Channel } from "../../../transport/channel.js";
import type { Exchange } from "../directory.js";

/** On a pooled connection these would act with the service account's rights. */
const CONTROLS_OF_THE_BOUND: string[] = [
  ControlOid.proxiedAuthorization,
  "2.16.840.1.113730.3.4.12", // proxied authorization, version 1
  ControlOid.effectiveRights,
];

/** Paging, and the virtual list view, leave state on the connection. */
const CONTROLS_WITH_STATE: string[] = [ControlOid.pagedResults, "2.16.840.1.113730.3.4.9"];

/**
 * Cancel names a message ID, which changes on the way. A transaction, a turn or OpenLDAP's Verify Credentials would get
 * round the front's checks.
 */
export const NOT_RELAYED = [
  ...["8", "19", "21.1", "21.2", "21.3"].map((last) => `1.3.6.1.1.${last}`),
  "1.3.6.1.4.1.4203.666.6.5",
];

/** The result `canceled` of RFC 3909. The client never sees it, because an abandoned request gets no answer. */
const CANCELED = 118;

export function refuseControlsOfTheBound(controls: readonly Control[]): void {
  // Servers may read an OID with leading zeros or a NUL as another, so only plain ones are let through.
  const isPlain = (oid: string): boolean => /^(0|[1-9]\d{0,40})(\.(0|[1-9]\d{0,40}))+$/.test(oid);
  if (controls.some(({ oid }) => CONTROLS_OF_THE_BOUND.includes(oid) || !isPlain(oid))) {
    throw new LdapError(ResultCode.unwillingToPerform, "that control needs a password bind");
  }
}

export function leavesState(controls: readonly Control[]): boolean {
  return controls.some(({ oid }) => CONTROLS_WITH_STATE.includes(oid));
}

export interface Relaying {
  readonly controls: readonly Control[];
  /** Entries under this are held back. */
  readonly hidden: Dn;
  /** Called for each partial response that goes to the client. */
  readonly onPassed: () => void;
}

export async function relay(
  channel: Channel,
  exchange: Exchange,
  { controls, hidden, onPassed }: Relaying,
): Promise<Result> {
  if (exchange.cancelled) return { code: CANCELED };
  const onPartial = ({ operation, controls: its }: Message): void => {
    if (isUnder(hidden, operation)) return;
    onPassed();
    if (!exchange.send(operation, its)) channel.pauseUntil(() => exchange.drained());
  };
  const isOpenEnded = exchange.operation[0] === RequestTag.search;
  const { id, answer } = channel.send(exchange.operation, { controls, onPartial, isOpenEnded });
  exchange.onCancel = () => channel.abandon(id, new LdapError(CANCELED, "abandoned"));
  return decodeResult(await answer);
}

function isUnder(base: Dn, operation: Buffer): boolean {
  if (operation[0] !== ResponseTag.entry) return false;
  const dn = new BerReader(operation).enter(ResponseTag.entry).text();
  // The upstream spells a DN as it stores it, so most need no parsing.
  return /fernbind/i.test(dn) && (Dn.tryParse(dn)?.isWithin(base) ?? true);
}
