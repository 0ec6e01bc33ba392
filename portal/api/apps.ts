/** The API about OpenID Connect apps. */
import { z } from "zod";
import { addApp, editApp } from "../../client/admin/apps.js";
import { app, appDetails, appWithSecret, newApp, OIDC_OPERATIONS } from "../../protocol/oidc.js";
import { segment } from "../http/form.js";
import { withPassword } from "../services/team.js";
import { code, loggedIn } from "./endpoint.js";

const proof = { password: z.string().describe("The admin's own password."), code };

export const APP_ENDPOINTS = [
  loggedIn(
    "GET /me/apps",
    { summary: "List the apps that the user may open", answer: OIDC_OPERATIONS.myApps.response },
    ({ acting }) => acting.session.call("myApps", {}),
  ),
  loggedIn("GET /apps", { summary: "List all apps", answer: z.array(app) }, ({ acting }) =>
    acting.session.call("listApps", {}),
  ),
  loggedIn(
    "POST /apps",
    { summary: "Register an app", body: newApp.extend(proof), answer: appWithSecret, creates: true },
    (context) => {
      const { password, code: given, ...wanted } = context.body;
      return withPassword(context, { password, code: given }, (team) => addApp(team, wanted));
    },
  ),
  loggedIn(
    "PATCH /apps/{app}",
    { summary: "Change an app", body: appDetails.partial().extend(proof), answer: app },
    (context) => {
      const { password, code: given, ...wanted } = context.body;
      return withPassword(context, { password, code: given }, (team) =>
        editApp(team, { ...wanted, app: segment(context.request, "app") }),
      );
    },
  ),
  loggedIn(
    "POST /apps/{app}/rotate",
    { summary: "Replace its secret", body: z.strictObject(proof), answer: appWithSecret },
    (context) =>
      withPassword(context, context.body, (team) =>
        editApp(team, { app: segment(context.request, "app"), rotate: true }),
      ),
  ),
  loggedIn(
    "DELETE /apps/{app}",
    { summary: "Remove an app, which ends its tokens", body: z.strictObject(proof) },
    async (context) => {
      await withPassword(context, context.body, ({ session }) =>
        session.call("removeApp", { app: segment(context.request, "app") }),
      );
    },
  ),
];
