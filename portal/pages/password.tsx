import type { VNode } from "preact";
import type { LoginHelp } from "../services/login.js";
import { type Frame, Layout } from "./layout.js";
import { Card, CodeField, CurrentPassword, Field, NewPassword, UsernameField } from "./parts.js";

export function PasswordPage({ frame, dn, help }: { frame: Frame; dn: string; help?: LoginHelp }): VNode {
  const lead = "This browser stays logged in. Your other logins and your app passwords end.";
  return (
    <Layout frame={frame} title="Change your password" lead={lead} section="/password">
      <Card>
        <form class="narrow" method="post" action={frame.site.path("/password")}>
          <CurrentPassword label="Current password" name="oldPassword" dn={dn} />
          <NewPassword name="newPassword" help={help} />
          <button>Change password</button>
        </form>
      </Card>
    </Layout>
  );
}

export function ExpiredPasswordPage({
  frame,
  username,
  next,
  help,
  needsCode,
}: {
  needsCode: boolean;
  help?: LoginHelp;
  frame: Frame;
  username: string;
  next?: string;
}): VNode {
  return (
    <Layout frame={frame} title="Choose a new password" lead="Your password has expired or was reset.">
      <Card>
        <form method="post" action={frame.site.path("/password/expired")}>
          {next && <input type="hidden" name="next" value={next} />}
          <UsernameField value={username} />
          <Field label="Current password" name="oldPassword" type="password" autocomplete="current-password" required />
          {needsCode && <CodeField />}
          <NewPassword name="newPassword" help={help} />
          <button>Change password</button>
        </form>
      </Card>
    </Layout>
  );
}
