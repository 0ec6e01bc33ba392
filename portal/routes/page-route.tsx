/** The two shapes of route that pages behind the login have: show a page, and take a form. */
import type { Request, RequestHandler, Response } from "express";
import type { VNode } from "preact";
import type { SessionInfo } from "../../client/index.js";
import type { Task } from "../../protocol/shapes.js";
import { actAs, actByCookie, type Acting, personOf } from "../http/acting.js";
import { setCookie } from "../http/cookie.js";
import { allFields, fields, proofIn } from "../http/form.js";
import { asProblem, NotLoggedIn, type Problem, RECENT_LOGIN_NEEDED } from "../http/problem.js";
import { type Frame, sendPage } from "../pages/layout.js";
import { RECENT_LOGIN_FIELD, RecentLoginPage } from "../pages/recent-login.js";
import { abilitiesOf } from "../services/abilities.js";
import { logInAgain } from "../services/password.js";
import type { Site } from "../site.js";
import { noticeOf } from "./notices.js";

export interface Visit {
  readonly acting: Acting;
  readonly info: SessionInfo;
  readonly frame: Frame;
  readonly request: Request;
  readonly response: Response;
}

export type View = (visit: Visit) => VNode | Promise<VNode>;

function visiting(site: Site, work: (visit: Visit) => Promise<void>): RequestHandler {
  return (request, response) =>
    actByCookie(site, request, async (acting) => {
      const info = await personOf(acting);
      await work({
        acting,
        info,
        request,
        response,
        frame: { site, user: info, message: noticeOf(request), typed: typedIn(request) },
      });
    });
}

/** The frame for a page that offers these tasks, with those noted that the directory would refuse on `target`. */
export async function offering({ acting, frame, info }: Visit, tasks: Task[], target?: string): Promise<Frame> {
  return info.directory === "embedded" ? frame : { ...frame, ...(await abilitiesOf(acting, { tasks, target })) };
}

/** What a refused form held, for its page to show again. */
function typedIn(request: Request): Frame["typed"] {
  return (name) => fields(request, name)[0];
}

export function page(site: Site, view: View): RequestHandler {
  return visiting(site, async (visit) => sendPage(visit.response, await view(visit)));
}

/** Returns where to go next, or a page that is shown only once. */
export type Act = (visit: Visit) => Promise<string | VNode>;

/** If `act` is refused, `view` is shown with the reason. If it needs a recent login, the password is asked for first. */
export function form(site: Site, view: View, act: Act): RequestHandler {
  return visiting(site, async (visit) => {
    const proof = proofIn(visit.request, RECENT_LOGIN_FIELD);
    if (proof.password === "") return submit(visit, view, act);
    let login;
    try {
      login = await logInAgain(visit.acting, proof);
    } catch (error) {
      return showRefusal(visit, askForPassword, refusal(error));
    }
    setCookie(site, visit.response, login);
    await actAs(site.directoryFor(visit.request), [login], (acting) => submit({ ...visit, acting }, view, act));
  });
}

const askForPassword = ({ frame, info, request }: Visit): VNode => (
  <RecentLoginPage frame={frame} dn={info.dn} held={allFields(request)} />
);

async function submit(visit: Visit, view: View, act: Act): Promise<void> {
  try {
    const next = await act(visit);
    if (typeof next === "string") visit.response.redirect(303, next);
    else sendPage(visit.response, next);
  } catch (error) {
    const problem = refusal(error);
    if (problem.code === RECENT_LOGIN_NEEDED) sendPage(visit.response, askForPassword(visit), problem.status);
    else await showRefusal(visit, view, problem);
  }
}

async function showRefusal(visit: Visit, view: View, { message: text, status }: Problem): Promise<void> {
  const frame = { ...visit.frame, message: { kind: "error", text } } as const;
  sendPage(visit.response, await view({ ...visit, frame }), status);
}

/** A problem that belongs above the form. Anything else is thrown on, to the error page or the login. */
export function refusal(error: unknown): Problem {
  const problem = asProblem(error);
  if (problem === undefined || problem instanceof NotLoggedIn || problem.code === "unavailable") throw error;
  return problem;
}
