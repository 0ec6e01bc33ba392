/** The two shapes of route that pages behind the login have: show a page, and take a form. */
import type { Request, RequestHandler, Response } from "express";
import type { VNode } from "preact";
import type { SessionInfo } from "../../client/index.js";
import { actByCookie, type Acting } from "../http/acting.js";
import { asProblem, NotLoggedIn, type Problem } from "../http/problem.js";
import { type Frame, sendPage } from "../pages/layout.js";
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
      const info = await acting.session.call("session", {});
      await work({ acting, info, request, response, frame: { site, user: info, message: noticeOf(request) } });
    });
}

export function page(site: Site, view: View): RequestHandler {
  return visiting(site, async (visit) => sendPage(visit.response, await view(visit)));
}

/** `act` returns where to go next, or a page that is shown only once. If it is refused, `view` is shown with the reason. */
export function form(site: Site, view: View, act: (visit: Visit) => Promise<string | VNode>): RequestHandler {
  return visiting(site, async (visit) => {
    try {
      const next = await act(visit);
      if (typeof next === "string") visit.response.redirect(303, next);
      else sendPage(visit.response, next);
    } catch (error) {
      const { message: text, status } = refusal(error);
      sendPage(
        visit.response,
        await view({ ...visit, frame: { ...visit.frame, message: { kind: "error", text } } }),
        status,
      );
    }
  });
}

/** A problem that belongs above the form. Anything else is thrown on, to the error page or the login. */
export function refusal(error: unknown): Problem {
  const problem = asProblem(error);
  if (problem === undefined || problem instanceof NotLoggedIn || problem.code === "unavailable") throw error;
  return problem;
}
