/** The kinds of value that settings have. */
import { BlockList, isIP } from "node:net";
import { Dn } from "../protocol/dn.js";
import { findAttributeType } from "../protocol/schema/attributes.js";

export interface ValueType<Value> {
  /** Completes the sentence "It must be …". */
  readonly allowed: string;
  /** Undefined for text that is not allowed. */
  readonly parse: (text: string) => Value | undefined;
}

export function wholeNumber(lowest: number, highest: number): ValueType<number> {
  return {
    allowed: `a whole number from ${lowest} to ${highest}`,
    parse: (text) => (/^-?\d+$/.test(text) && +text >= lowest && +text <= highest ? +text : undefined),
  };
}

export function oneOf<const Word extends string>(...words: Word[]): ValueType<Word> {
  return { allowed: words.join(" or "), parse: (text) => words.find((word) => word === text.toLowerCase()) };
}

export function matching(form: RegExp, allowed: string): ValueType<string> {
  return { allowed, parse: (text) => (form.test(text) ? text : undefined) };
}

function url(allowed: string, accepts: (url: URL) => boolean): ValueType<string> {
  const isPlain = (parsed: URL): boolean => !(parsed.username || parsed.password || parsed.search || parsed.hash);
  return {
    allowed,
    parse(text) {
      const parsed = URL.canParse(text) ? new URL(text) : undefined;
      return parsed?.hostname && isPlain(parsed) && accepts(parsed) ? text.replace(/\/$/, "") : undefined;
    },
  };
}

const PATH_PREFIX = /^(\/[\w~-][\w.~-]*)*\/?$/;

export const onOff: ValueType<boolean> = {
  allowed: "on or off",
  parse: (text) => (/^(on|off)$/i.test(text) ? text.toLowerCase() === "on" : undefined),
};
export const port = wholeNumber(0, 65535);
export const text = matching(/./, "text");
export const path = matching(/^[^\0]+$/, "a file's path");
export const host = matching(/^[\w.:%-]+$/, "a host name or an IP address");
export const pathPrefix = matching(PATH_PREFIX, "a path such as /account");
export const domain = matching(/^\.?[a-z\d]([a-z\d.-]*[a-z\d])?$/i, "a domain such as example.com");
export const hostPattern = matching(/^(\*\.)?[a-z\d.-]+(:\d+)?$/i, "a host such as app.example.com or *.example.com");

export const distinguishedName: ValueType<Dn> = {
  allowed: "a DN",
  parse: (text) => (text ? Dn.tryParse(text) : undefined),
};

export const schemaName: ValueType<string> = {
  allowed: "one name from the schema",
  parse: (text) => findAttributeType(text)?.name,
};

export const ldapUrl = url(
  "a URL such as ldap://host:389 or ldaps://host:636",
  ({ protocol, pathname }) => /^ldaps?:$/.test(protocol) && pathname.length <= 1,
);

export const webUrl = url(
  "a URL such as https://id.example.com",
  ({ protocol, pathname }) => /^https?:$/.test(protocol) && PATH_PREFIX.test(pathname),
);

export const network: ValueType<BlockList> = {
  allowed: "an IP address, or a range such as 10.0.0.0/8",
  parse(text) {
    const [, address = "", bits] = /^([^/%]+)(?:\/(\d+))?$/.exec(text) ?? [];
    const [family, length] = isIP(address) === 4 ? (["ipv4", 32] as const) : (["ipv6", 128] as const);
    if (isIP(address) === 0 || Number(bits ?? 0) > length) return undefined;
    const list = new BlockList();
    list.addSubnet(address, Number(bits ?? length), family);
    return list;
  },
};

export const proxyAddress: ValueType<string> = {
  allowed: "an IP address, a range such as 10.0.0.0/8, loopback, uniquelocal or none",
  parse(text) {
    const isRange = network.parse(text.replace(/%[\w.-]+/, "")) !== undefined && !/\/0+$/.test(text);
    return isRange || /^(loopback|uniquelocal|none)$/.test(text) ? text : undefined;
  },
};
