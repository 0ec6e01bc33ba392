/** The pages behind one-time links. Opening a link does not spend it; only submitting a form that is accepted does. */
import { type ErrorRequestHandler, type Request, type Response, Router } from "express";
import { setCookie } from "../http/cookie.js";
import { callbackUrl, setTicket } from "../http/departure.js";
import { field, fields } from "../http/form.js";
import { Problem } from "../http/problem.js";
import { letFormLeave } from "../http/security.js";
import { EnrolledHostPage, EnrolPage } from "../pages/enrol.js";
import { sendPage } from "../pages/layout.js";
import { asLinkHolder, type EnrolmentForm, inspectLink, linkIn, redeemLink } from "../services/links.js";
import { loginHelp } from "../services/login.js";
import { confirmed } from "../services/password.js";
import type { Site } from "../site.js";
import { errorHandler, sendErrorPage } from "./errors.js";
import { noticed } from "./notices.js";
import { refusal } from "./page-route.js";

const LINK = "/enrol/*link";

/** A host enrols with curl, which should print plain text. */
function isFromHost(request: Request): boolean {
  return (
    request.method === "POST" && request.path.startsWith("/enrol/host/") && request.accepts(["text", "html"]) !== "html"
  );
}

function typed(request: Request): EnrolmentForm {
  return { username: field(request, "username"), name: field(request, "name"), mail: field(request, "mail") };
}

export function enrolRoutes(site: Site): Router {
  const router = Router();

  async function showForm(request: Request, response: Response, problem?: Problem): Promise<void> {
    const link = linkIn(request.path);
    const frame = { site, message: problem && ({ kind: "error", text: problem.message } as const) };
    const [details, help] = await Promise.all([
      inspectLink(site.directoryFor(request), link),
      loginHelp(site.directory),
    ]);
    if (help?.providers.length) letFormLeave(response);
    sendPage(
      response,
      <EnrolPage frame={frame} kind={link.kind} link={details} typed={typed(request)} help={help} />,
      problem?.status,
    );
  }

  router.get(LINK, (request, response) => showForm(request, response));

  router.post(LINK, async (request, response) => {
    const link = linkIn(request.path);
    try {
      const provider = field(request, "provider");
      if (provider !== "") {
        if (!field(request, "username").trim()) throw new Problem(422, "Choose a username first.");
        const wanted = {
          provider,
          redirectUri: callbackUrl(site, request, provider),
          invitation: { ...typed(request), ...link },
        };
        const { url, ticket } = await asLinkHolder(site.directoryFor(request), (session) =>
          session.call("beginOutsideLogin", wanted),
        );
        setTicket(site, response, ticket);
        return response.redirect(303, url);
      }
      // Scripts need not send the password twice.
      const chosen = confirmed(
        field(request, "password"),
        fields(request, "confirmation")[0] ?? field(request, "password"),
      );
      const { dn, password, login, sssdConf, missedGroups } = await redeemLink(site.directoryFor(request), link, {
        ...typed(request),
        password: chosen,
      });
      if (password === undefined) {
        setCookie(site, response, login);
        response.redirect(
          303,
          login
            ? noticed(
                site,
                "/",
                link.kind === "user" ? (missedGroups ? "welcome-without-groups" : "welcome") : "password-changed",
              )
            : noticed(site, "/login", "password-set"),
        );
      } else if (isFromHost(request)) {
        const conf = field(request, "format") === "sssd" ? sssdConf : undefined;
        response
          .status(201)
          .type("text")
          .send(conf ?? `dn: ${dn}\npassword: ${password}\n`);
      } else {
        sendPage(response, <EnrolledHostPage frame={{ site }} dn={dn} password={password} sssdConf={sssdConf} />, 201);
      }
    } catch (error) {
      const problem = refusal(error);
      if (isFromHost(request) || problem.code?.startsWith("link-")) throw problem;
      await showForm(request, response, problem);
    }
  });

  const onError: ErrorRequestHandler = errorHandler(site, (_site, response, problem) => {
    if (isFromHost(response.req)) response.status(problem.status).type("text").send(`${problem.message}\n`);
    else sendErrorPage(site, response, problem);
  });
  return router.use(onError);
}
