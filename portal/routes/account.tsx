/** The pages about one's own account. */
import { Router } from "express";
import { isUnknownOperation } from "../../client/session.js";
import { setCookie } from "../http/cookie.js";
import { callbackUrl, setTicket } from "../http/departure.js";
import { field, fields, proofIn, segment } from "../http/form.js";
import { letFormLeave } from "../http/security.js";
import { AppPasswordsPage } from "../pages/app-passwords.js";
import { PasswordPage } from "../pages/password.js";
import { ProfilePage } from "../pages/profile.js";
import { SshKeysPage } from "../pages/ssh-keys.js";
import { createAppPassword, listAppPasswords, revokeAppPassword } from "../services/app-passwords.js";
import { loginHelp } from "../services/login.js";
import { asPasswordHolder, changePassword, confirmed } from "../services/password.js";
import { readProfile, updateProfile } from "../services/profile.js";
import { addSshKey, listSshKeys, removeSshKey } from "../services/ssh-keys.js";
import type { Site } from "../site.js";
import { noticed } from "./notices.js";
import { type Act, form, offering, page, type View, type Visit } from "./page-route.js";

const DAY = 86_400_000;

/** The editable attributes that the form sent. */
function typed({ request, info }: Visit): Record<string, string[]> {
  const sent = info.editable.map((name) => [name, fields(request, name)] as const);
  return Object.fromEntries(sent.filter(([, values]) => values.length > 0));
}

const profile: View = async (visit) => {
  const apps = visit.acting.session.call("myApps", {}).catch((error: unknown) => {
    if (!isUnknownOperation(error)) throw error;
    return [];
  });
  const identities = visit.info.providers.length > 0 ? visit.acting.session.call("listIdentities", {}) : [];
  const [details, open, outside] = await Promise.all([readProfile(visit.acting, visit.info), apps, identities]);
  if (outside.length > 0) letFormLeave(visit.response);
  return (
    <ProfilePage
      frame={visit.frame}
      profile={details}
      apps={open}
      identities={outside}
      typed={typed(visit)}
      loginEnds={visit.info.expiresAt}
    />
  );
};

const password: View = async ({ frame, info, acting }) => (
  <PasswordPage frame={frame} dn={info.dn} help={await loginHelp(acting.directory)} />
);

const sshKeys: View = async (visit) => (
  <SshKeysPage frame={await offering(visit, ["keepSshKeys"])} keys={await listSshKeys(visit.acting, visit.info)} />
);

const appPasswords: View = async ({ frame, acting, info, request }) => {
  const sent = { name: field(request, "name"), scope: field(request, "scope"), days: field(request, "days") };
  return <AppPasswordsPage frame={frame} dn={info.dn} list={await listAppPasswords(acting)} typed={sent} />;
};

export function accountRoutes(site: Site): Router {
  const router = Router();
  const post = (path: string, view: View, act: Act): void => void router.post(path, form(site, view, act));

  router.get("/", page(site, profile));
  post("/", profile, async (visit) => {
    await updateProfile(visit.acting, visit.info, typed(visit));
    return noticed(site, "/", "saved");
  });
  post("/providers/:provider/link", profile, async ({ acting: { directory, credential }, request, response }) => {
    const provider = segment(request, "provider");
    const { url, ticket } = await asPasswordHolder(directory, credential.dn, proofIn(request), (session) =>
      session.call("beginLink", { provider, redirectUri: callbackUrl(site, request, provider) }),
    );
    setTicket(site, response, ticket);
    return url;
  });
  post("/providers/:provider/unlink", profile, async ({ acting, request }) => {
    await acting.session.call("unlinkIdentity", { provider: segment(request, "provider") });
    return noticed(site, "/", "unlinked");
  });
  post("/logout-everywhere", profile, async ({ acting, response }) => {
    await acting.session.revokeAll();
    setCookie(site, response, undefined);
    return noticed(site, "/login", "logged-out-everywhere");
  });

  router.get("/password", page(site, password));
  post("/password", password, async ({ acting, request, response }) => {
    const newPassword = confirmed(field(request, "newPassword"), field(request, "confirmation"));
    const login = await changePassword(acting, {
      oldPassword: field(request, "oldPassword"),
      newPassword,
      code: field(request, "code"),
    });
    setCookie(site, response, login);
    return login ? noticed(site, "/password", "password-changed") : noticed(site, "/login", "password-set");
  });

  router.get("/ssh-keys", page(site, sshKeys));
  post("/ssh-keys", sshKeys, async ({ acting, info, request }) => {
    await addSshKey(acting, info, field(request, "key"));
    return noticed(site, "/ssh-keys", "key-added");
  });
  post("/ssh-keys/remove", sshKeys, async ({ acting, info, request }) => {
    await removeSshKey(acting, info, field(request, "id"));
    return noticed(site, "/ssh-keys", "key-removed");
  });

  router.get("/app-passwords", page(site, appPasswords));
  post("/app-passwords", appPasswords, async ({ frame, acting, info, request }) => {
    const days = /^[1-9]\d{0,3}$/.exec(field(request, "days"))?.[0];
    const expiresAt = days && new Date(Date.now() + Number(days) * DAY).toISOString();
    const scope = field(request, "scope") === "write" ? "write" : "read";
    const created = await createAppPassword(acting, proofIn(request), {
      name: field(request, "name"),
      scope,
      expiresAt,
    });
    return <AppPasswordsPage frame={frame} dn={info.dn} list={await listAppPasswords(acting)} created={created} />;
  });
  post("/app-passwords/revoke", appPasswords, async ({ acting, request }) => {
    await revokeAppPassword(acting, field(request, "id"));
    return noticed(site, "/app-passwords", "app-password-revoked");
  });

  return router;
}
