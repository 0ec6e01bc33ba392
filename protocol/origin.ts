/** Where a portal says that a request came from, in the session tracking control (draft-wahl-ldap-session). */
import { isIP } from "node:net";
import { BerReader, octets, sequence } from "./ber.js";
import { findControl } from "./message.js";
import type { Control } from "./result.js";
import { ControlOid, FERNBIND_ARC } from "./oids.js";

export interface Origin {
  readonly address: string;
  /** Its User-Agent header. */
  readonly browser?: string;
}

/** The format of the control's identifier: a User-Agent header. */
const BROWSER_FORMAT = `${FERNBIND_ARC}.3.1`;
const MAX_BROWSER_LENGTH = 200;

const printable = (text: string): string => text.slice(0, MAX_BROWSER_LENGTH).replace(/[^ -~]/g, "?");

export function originControl({ address, browser = "" }: Origin): Control {
  const value = sequence([address, "", BROWSER_FORMAT, printable(browser)].map((text) => octets(text)));
  return { oid: ControlOid.sessionTracking, critical: false, value };
}

/** Undefined if there is no such control, or it holds no address. */
export function findOrigin(controls: readonly Control[]): Origin | undefined {
  const value = findControl(controls, ControlOid.sessionTracking)?.value;
  if (value === undefined) return undefined;
  try {
    const reader = new BerReader(value).enter();
    const [address, , format, identifier] = [reader.text(), reader.text(), reader.text(), reader.text()];
    if (address.includes("%") || isIP(address) === 0) return undefined;
    return { address, browser: (format === BROWSER_FORMAT && printable(identifier)) || undefined };
  } catch {
    return undefined;
  }
}

/** Without a zone, and as IPv4 if that is what a socket of both families has wrapped. */
export function plainAddress(address: string): string {
  return address.replace(/%.*/, "").replace(/^::ffff:(?=\d+\.)/i, "");
}
