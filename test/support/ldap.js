// A thin LDAP client over a real socket that returns result codes instead of throwing, and hides nothing.
import { once } from "node:events";
import { connect as connectSocket } from "node:net";
import { attribute } from "../../protocol/entry.js";
import { decodeTokenResponse, encodePasswordModify } from "../../protocol/extensions.js";
import { parseFilter } from "../../protocol/filter-text.js";
import { decodeMessage, encodeMessage, Framer } from "../../protocol/message.js";
import { ExtensionOid } from "../../protocol/oids.js";
import { OWN_OPERATIONS } from "../../protocol/own-operations.js";
import { encodeRequest, searchRequest } from "../../protocol/requests.js";
import { decodeResult, isPartial } from "../../protocol/responses.js";
import { Endpoints } from "../../transport/endpoints.js";
import { onCleanUp } from "./system.js";

const toAttribute = (name, values = []) => attribute(name, ...[values].flat());
const bytes = (text) => (text === undefined ? undefined : Buffer.from(text));

export const bindRequest = (name, secret) => ({ type: "bind", version: 3, name, secret: Buffer.from(secret) });
export const wire = (id, request, controls) => encodeMessage(id, encodeRequest(request), controls);

class Client {
  constructor(channel) {
    this.channel = channel;
  }

  bind(name, secret, controls) {
    return this.channel.request(bindRequest(name, secret), controls);
  }

  extended(oid, value, controls) {
    return this.channel.request({ type: "extended", oid, value }, controls);
  }

  /** One of Fernbind's own operations: the result, with the answer as `json`. */
  async own(name, input = {}) {
    const result = await this.extended(OWN_OPERATIONS[name].oid, Buffer.from(JSON.stringify(input)));
    return { ...result, json: result.code === 0 ? JSON.parse(result.value) : undefined };
  }

  async whoAmI() {
    const { code, value } = await this.extended(ExtensionOid.whoAmI);
    return code === 0 ? String(value ?? "") : code;
  }

  async token(value) {
    const result = await this.extended(ExtensionOid.tokenRequest, value);
    return { ...result, ...(result.code === 0 && decodeTokenResponse(result.value)) };
  }

  passwordModify({ user, old, fresh }) {
    const value = encodePasswordModify({ user, oldPassword: bytes(old), newPassword: bytes(fresh) });
    return this.extended(ExtensionOid.passwordModify, value);
  }

  /** `entries` have their attributes as lists of text; `raw` are the same with bytes. */
  async search(base, { filter = "(objectClass=*)", controls, ...options } = {}) {
    const request = searchRequest(base, {
      ...options,
      filter: typeof filter === "string" ? parseFilter(filter) : filter,
    });
    const { entries: raw, result } = await this.channel.search(request, controls);
    const entries = raw.map(({ dn, attributes }) => ({
      dn,
      ...Object.fromEntries(attributes.map(({ name, values }) => [name, values.map(String)])),
    }));
    return { ...result, raw, entries, dns: raw.map(({ dn }) => dn) };
  }

  async read(dn, ...attributes) {
    return (await this.search(dn, { scope: "base", attributes })).entries[0];
  }

  add(dn, values, controls) {
    const attributes = Object.entries(values).map(([name, each]) => toAttribute(name, each));
    return this.channel.request({ type: "add", dn, attributes }, controls);
  }

  /** Each change is [operation, name, values]. */
  modify(dn, ...list) {
    const changes = list.map(([operation, name, values]) => ({ operation, ...toAttribute(name, values) }));
    return this.channel.request({ type: "modify", dn, changes });
  }

  replace(dn, name, values) {
    return this.modify(dn, ["replace", name, values]);
  }

  delete(dn) {
    return this.channel.request({ type: "delete", dn });
  }

  rename(dn, newRdn, { deleteOldRdn = true, newParent } = {}) {
    return this.channel.request({ type: "rename", dn, newRdn, deleteOldRdn, newParent });
  }

  compare(dn, name, value) {
    return this.channel.request({ type: "compare", dn, attribute: name, value: Buffer.from(value) });
  }

  close() {
    this.channel.close();
  }
}

export async function must(answer) {
  const result = await answer;
  if (result.code !== 0) throw new Error(`LDAP result ${result.code}: ${result.message}`);
  return result;
}

/** With a name, the bind must succeed. */
export async function connect(url, name, secret, options) {
  const endpoints = new Endpoints({ urls: [url], timeout: 20_000, ...options });
  const client = await endpoints.connect(async (channel) => new Client(channel));
  onCleanUp(() => client.close());
  if (name !== undefined) await must(client.bind(name, secret));
  return client;
}

export async function bindCode(url, name, secret) {
  const client = await connect(url);
  return (await client.bind(name, secret).finally(() => client.close())).code;
}

/** A bare socket, for bytes that no client would send. `results` fills as answers come. */
export async function rawSocket(port) {
  const socket = connectSocket(port, "127.0.0.1").on("error", () => {});
  onCleanUp(() => socket.destroy());
  await once(socket, "connect");
  const framer = new Framer();
  const raw = { socket, results: [], entries: 0, closed: new Promise((resolve) => socket.on("close", resolve)) };
  socket.on("data", (chunk) => {
    framer.push(chunk);
    for (let next; (next = framer.next());) {
      const message = decodeMessage(next);
      if (isPartial(message)) raw.entries++;
      else raw.results.push({ id: message.id, ...decodeResult(message) });
    }
  });
  return raw;
}
