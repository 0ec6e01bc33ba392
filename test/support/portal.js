// A portal in the test's own process, and a plain HTTP client for any portal.
import { request as httpRequest } from "node:http";
import { serveHttp } from "../../cli/http-server.js";
import { createPortal } from "../../portal/app.js";
import { PASSWORD } from "./front.js";
import { onCleanUp } from "./system.js";

/** Unlike fetch, it sends any header and follows no redirect. `form` and `json` make it a POST. */
export function http(url, { method, form, json, body, cookie, headers } = {}) {
  const type = form ? "application/x-www-form-urlencoded" : json !== undefined && "application/json";
  const content = form ? String(new URLSearchParams(form)) : json === undefined ? body : JSON.stringify(json);
  const length = content !== undefined && { "Content-Length": Buffer.byteLength(content) };
  const all = { ...(type && { "Content-Type": type }), ...length, ...(cookie && { Cookie: cookie }), ...headers };
  return new Promise((resolve, reject) => {
    const options = { method: method ?? (content === undefined ? "GET" : "POST"), headers: all, agent: false };
    const answer = async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      const setCookie = response.headers["set-cookie"]?.[0];
      return {
        status: response.statusCode,
        headers: response.headers,
        location: response.headers.location,
        text,
        json: text && /json/.test(response.headers["content-type"] ?? "") ? JSON.parse(text) : undefined,
        setCookie,
        cookie: setCookie?.split(";")[0],
      };
    };
    httpRequest(url, options, (response) => answer(response).then(resolve, reject))
      .on("error", reject)
      .end(content);
  });
}

export function visitor(base) {
  const send = (path, options) => http(base + path, options);
  const logIn = async (username, password = PASSWORD) => {
    const { status, cookie } = await send("/login", { form: { username, password } });
    if (status !== 303 || !cookie) throw new Error(`the login ended with ${status}`);
    return cookie;
  };
  return { base, send, logIn };
}

export async function startPortal(ldapUrls, { port = 0, ...options } = {}) {
  const warnings = [];
  const defaults = { redirectHosts: [], trustedProxies: ["loopback"], warn: (line) => warnings.push(line) };
  const portal = createPortal({ ...defaults, ldapUrls: [ldapUrls].flat(), ...options });
  const server = await serveHttp(portal.app, "127.0.0.1", port, portal.messageClasses);
  let closing;
  const close = () => (closing ??= server.close().then(portal.close));
  onCleanUp(close);
  return { ...visitor(`http://127.0.0.1:${server.port}${portal.prefix}`), close, warnings };
}
