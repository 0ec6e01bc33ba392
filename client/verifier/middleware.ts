import { type IncomingMessage, type ServerResponse, STATUS_CODES } from "node:http";
import { parse as parseForm } from "node:querystring";
import { isForm, ServiceVerifier, SignatureError, type VerifierOptions } from "./verifier.js";

export interface MiddlewareOptions extends VerifierOptions {
  /**
   * The scheme and host that clients sign for this node; by default those of the request. Set it if there are several
   * nodes, or a request for one could be replayed at another.
   */
  readonly origin?: string;
  /** By default 1 MiB. */
  readonly maxBodyBytes?: number;
}

/** As much of Express's request and response as is used, so that its types are not needed. */
type Request = IncomingMessage & { originalUrl?: string; protocol?: string; host?: string; body?: unknown };
type Response = ServerResponse & { locals?: Record<string, unknown> };
export type Middleware = (request: Request, response: Response, next: (error?: unknown) => void) => void;

class BadBody extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/**
 * Express middleware that answers 401 unless the request is signed, and otherwise sets `response.locals.serviceUser`.
 * It needs the body's bytes, so it goes before any body parser, and itself parses JSON and forms into `request.body`.
 */
export function requireServiceToken({ origin, maxBodyBytes = 1024 * 1024, ...options }: MiddlewareOptions): Middleware {
  const verifier = new ServiceVerifier(options);
  const ownOrigin = origin === undefined ? undefined : new URL(origin).origin;

  async function admit(request: Request, response: Response): Promise<void> {
    const { method = "GET", headers } = request;
    // Express's `host` is used only behind a proxy, where it may know better, as Express 4 leaves the port out.
    const host = (headers["x-forwarded-host"] === undefined ? headers.host : request.host) ?? "";
    const target = request.originalUrl ?? request.url ?? "";
    // Otherwise part of a signed path could be moved into the Host header.
    if (/[/?#@\\]/.test(host) || !target.startsWith("/")) throw new SignatureError("the URL is malformed");
    const body = await readBody(request, maxBodyBytes);
    const url = (ownOrigin ?? `${request.protocol ?? "http"}://${host}`) + target;
    (response.locals ??= {}).serviceUser = verifier.verify({ method, url, headers, body });
    if (body.length > 0) request.body ??= parseBody(body, headers["content-type"]);
  }

  return (request, response, next) => {
    admit(request, response).then(
      () => next(),
      (error: unknown) => {
        if (error instanceof SignatureError)
          refuse(response.setHeader("WWW-Authenticate", "OAuth"), 401, error.message);
        else if (error instanceof BadBody) refuse(response, error.status, error.message);
        else next(error);
      },
    );
  };
}

async function readBody(request: Request, limit: number): Promise<Buffer> {
  if (Buffer.isBuffer(request.body)) return request.body;
  if (request.readableDidRead)
    throw new Error("requireServiceToken must come before body parsers, other than express.raw");
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    if ((length += chunk.length) > limit) throw new BadBody(413, `the body is larger than ${limit} bytes`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

function parseBody(body: Buffer, contentType = ""): unknown {
  if (isForm(contentType)) return parseForm(body.toString(), "&", "=", { maxKeys: 0 });
  if (!/^application\/([\w.-]+\+)?json\b/i.test(contentType)) return body;
  try {
    return JSON.parse(body.toString());
  } catch {
    throw new BadBody(400, "the body is not JSON");
  }
}

function refuse(response: ServerResponse, status: number, detail: string): void {
  response.writeHead(status, {
    "Content-Type": "application/problem+json",
    ...(status === 413 && { Connection: "close" }),
  });
  response.end(JSON.stringify({ type: "about:blank", title: STATUS_CODES[status], status, detail }));
}
