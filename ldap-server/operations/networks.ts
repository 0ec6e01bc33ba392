/** Whether an address lies in the networks that a setting lists. */
import { type BlockList, isIPv6 } from "node:net";
import { Memo } from "../../protocol/memo.js";
import { plainAddress } from "../../protocol/origin.js";

const MAX_ADDRESSES = 256;
/** A portal's address is asked about at each of its binds. New settings have new lists, and so start afresh. */
const answers = new WeakMap<readonly BlockList[], Memo<boolean>>();

export function isWithin(address: string, networks: readonly BlockList[]): boolean {
  let known = answers.get(networks);
  if (known === undefined) answers.set(networks, (known = new Memo(MAX_ADDRESSES)));
  return known.get(address) ?? known.set(address, check(plainAddress(address), networks));
}

function check(address: string, networks: readonly BlockList[]): boolean {
  return networks.some((network) => network.check(address, isIPv6(address) ? "ipv6" : "ipv4"));
}
