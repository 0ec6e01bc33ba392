/** Opens a socket to an LDAP server, with TLS where it is called for. Certificates are always verified. */
import { once } from "node:events";
import { connect, isIP, type Socket } from "node:net";
import { connect as connectTls, type SecureContext } from "node:tls";
import { decodeMessage, encodeMessage, Framer } from "../protocol/message.js";
import { ExtensionOid } from "../protocol/oids.js";
import { encodeRequest } from "../protocol/requests.js";
import { decodeResult } from "../protocol/responses.js";
import { messageOf, type Result, ResultCode } from "../protocol/result.js";
import type { Address } from "./address.js";
import { ConnectionError } from "./channel.js";

export interface DialOptions {
  readonly startTls: boolean;
  readonly secureContext: SecureContext | undefined;
  /** In milliseconds, for all steps together. */
  readonly timeout: number;
  /** Also wait for the answer to a request: a frozen server still accepts connections. */
  readonly probe?: boolean;
}

const KEEP_ALIVE_DELAY = 30_000;

export async function dial({ url, host, port, isLdaps }: Address, options: DialOptions): Promise<Socket> {
  let socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_DELAY });
  const timer = setTimeout(() => socket.destroy(new Error(`no answer within ${options.timeout} ms`)), options.timeout);
  try {
    await once(socket, "connect");
    if (!isLdaps && options.startTls) {
      const { code, message } = await ask(socket, ExtensionOid.startTls);
      if (code !== ResultCode.success) throw new Error(`StartTLS was refused with result ${code}: ${message}`);
    }
    if (isLdaps || options.startTls) {
      socket.on("error", () => undefined);
      const servername = isIP(host) ? undefined : host;
      socket = connectTls({ socket, host, servername, secureContext: options.secureContext, rejectUnauthorized: true });
      await once(socket, "secureConnect");
    }
    if (options.probe) await ask(socket, ExtensionOid.whoAmI);
    return socket;
  } catch (error) {
    socket.destroy();
    throw new ConnectionError(`${url}: ${messageOf(error) || "the connection was refused"}`);
  } finally {
    clearTimeout(timer);
  }
}

/** One extended request on a socket that has no channel yet. Whatever follows the answer is dropped. */
async function ask(socket: Socket, oid: string): Promise<Result> {
  const framer = new Framer();
  socket.write(encodeMessage(1, encodeRequest({ type: "extended", oid })));
  for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
    framer.push(chunk as Buffer);
    const answer = framer.next();
    if (answer !== undefined) return decodeResult(decodeMessage(answer));
  }
  throw new Error("the connection was closed");
}
